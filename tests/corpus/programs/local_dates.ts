import { pmap } from "allcores";
import { formatDistanceStrict } from "date-fns";
import { de } from "date-fns/locale/de";
import { fr } from "date-fns/locale/fr";

const locales = { de, fr };

function ago(event: { at: Date; seen: Date; language: "de" | "fr" }): string {
  return formatDistanceStrict(event.at, event.seen, { addSuffix: true, locale: locales[event.language] });
}

const seen = new Date("2024-05-10T12:00:00Z");
console.log(
  await pmap(ago, [
    { at: new Date("2024-05-07T12:00:00Z"), seen, language: "de" },
    { at: new Date("2024-05-10T09:00:00Z"), seen, language: "fr" },
  ]),
);
