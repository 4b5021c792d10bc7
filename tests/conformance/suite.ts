/** Every topic, in the order in which it runs. */
import "./cases/maps.ts";
