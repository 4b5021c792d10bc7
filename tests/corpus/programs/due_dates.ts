import { pmap } from "allcores";
import { addBusinessDays, differenceInCalendarDays, format, parseISO } from "date-fns";

type Invoice = { number: string; issued: string; terms: keyof typeof TERMS };

const TERMS = { prompt: 5, standard: 20, extended: 45 } as const;
const DATE_FORMAT = "EEE d MMM yyyy";

const invoices: Invoice[] = [
  { number: "A-1", issued: "2024-02-27", terms: "prompt" },
  { number: "A-2", issued: "2024-12-20", terms: "extended" },
];

const rows = await pmap((invoice) => {
  const issued = parseISO(invoice.issued);
  const due = addBusinessDays(issued, TERMS[invoice.terms]);
  return `${invoice.number}: ${format(due, DATE_FORMAT)} (${differenceInCalendarDays(due, issued)} days)`;
}, invoices);
console.log(rows.join("\n"));
