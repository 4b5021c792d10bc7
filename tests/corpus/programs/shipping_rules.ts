import { pmap } from "allcores";
import { clamp } from "lodash-es";

const Zone = { Home: "home", Abroad: "abroad" } as const;
type Parcel = { zone: (typeof Zone)[keyof typeof Zone]; kilos: number };

abstract class Tariff {
  static readonly MINIMUM = 3;
  abstract base(kilos: number): number;
  price(kilos: number): number {
    return clamp(this.base(kilos), Tariff.MINIMUM, 50);
  }
}

class Flat extends Tariff {
  base(): number {
    return 2;
  }
}

class ByWeight extends Tariff {
  #perKilo = 4.5;
  base(kilos: number): number {
    return kilos * this.#perKilo;
  }
}

const tariffFor = (parcel: Parcel): Tariff => (parcel.zone === Zone.Home ? new Flat() : new ByWeight());

const parcels: Parcel[] = [
  { zone: Zone.Home, kilos: 9 },
  { zone: Zone.Abroad, kilos: 2 },
  { zone: Zone.Abroad, kilos: 30 },
];
console.log(await pmap((parcel) => tariffFor(parcel).price(parcel.kilos), parcels));
