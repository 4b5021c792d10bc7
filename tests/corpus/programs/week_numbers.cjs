const { pmap } = require("allcores");
const dayjs = require("dayjs");
const isoWeek = require("dayjs/plugin/isoWeek");

dayjs.extend(isoWeek);

const weekOf = (day) => `${dayjs(day).isoWeekYear()}-W${dayjs(day).isoWeek()}`;

pmap(weekOf, ["2021-01-03", "2024-12-30", "2023-06-15"]).then(console.log);
