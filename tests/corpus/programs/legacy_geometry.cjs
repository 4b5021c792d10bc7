var pmap = require("allcores").pmap;
var sum = require("lodash").sum;

var EARTH_KM = 6371;

function toRadians(degrees) {
  return (degrees * Math.PI) / 180;
}

function kilometres(a, b) {
  var x = toRadians(b[1] - a[1]) * Math.cos(toRadians((a[0] + b[0]) / 2));
  return EARTH_KM * Math.hypot(x, toRadians(b[0] - a[0]));
}

function routeLength(points) {
  var legs = [];
  for (var i = 1; i < points.length; i++) legs.push(kilometres(points[i - 1], points[i]));
  return Math.round(sum(legs));
}

var paris = [48.85, 2.35];
pmap(routeLength, [
  [paris, [51.5, -0.12]],
  [paris, [50.85, 4.35], [52.37, 4.9]],
]).then(console.log);
