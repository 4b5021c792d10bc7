import { pmap } from "allcores";
import { camelCase } from "lodash-es";

const headers = ["First Name", "date_of_birth", "ZIP-code", "  e mail "];
console.log(await pmap(camelCase, headers));
