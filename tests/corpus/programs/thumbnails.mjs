import { pmap } from "allcores";
import sharp from "sharp";

const THUMBNAIL = { width: 16, height: 16, fit: "inside" };

async function thumbnail(image) {
  const { info } = await sharp(image).resize(THUMBNAIL).webp().toBuffer({ resolveWithObject: true });
  return `${info.format} ${info.width}x${info.height}`;
}

const blank = (width, height) =>
  sharp({ create: { width, height, channels: 3, background: "teal" } })
    .png()
    .toBuffer();

console.log(await pmap(thumbnail, [await blank(64, 32), await blank(40, 80)]));
