import { pmap } from "allcores";
import { words } from "lodash-es";

class Ranker {
  weights: Record<string, number>;

  constructor(weights: Record<string, number>) {
    this.weights = weights;
  }

  score(text: string): number {
    return words(text.toLowerCase()).reduce((sum, word) => sum + (this.weights[word] ?? 0), 0);
  }

  async rank(texts: string[]): Promise<string[]> {
    const scores = await pmap((text) => this.score(text), texts);
    return texts.map((text, i) => `${scores[i]} ${text}`).sort();
  }
}

console.log(await new Ranker({ fast: 2, cheap: 1 }).rank(["Fast and cheap", "Slow", "Cheap, cheap"]));
