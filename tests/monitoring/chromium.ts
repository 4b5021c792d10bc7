import { type Browser, chromium } from "playwright-core";
import { findChromium } from "../../scripts/testing/system_packages.ts";

export const HOW_TO_INSTALL =
  "The dashboard's browser tests need Chromium or Chrome. Install one (apt-get install chromium, or brew install --cask google-chrome), or set CHROMIUM_PATH to its executable.";

/** Gives undefined if there is no Chromium. In CI that is an error instead. */
export async function launchChromium(): Promise<Browser | undefined> {
  const executablePath = findChromium();
  if (executablePath) return await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  if (process.env.CI) throw new Error(HOW_TO_INSTALL);
  return undefined;
}
