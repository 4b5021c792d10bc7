import type { BlockOrigin, LineBlock } from "../../../codec/line_block.ts";
import { type ByteSource, FIRST_READ_BYTES, type GunzipSource, gunzip } from "./byte_sources.ts";
import { detectEncoding, isGzip, readHead } from "./formats.ts";
import { fileError, type InputFile, type LinesRequest, sharedPathOf } from "./input_file.ts";
import { LineCutter } from "./line_cutter.ts";

/** Enough work that handling a block costs the caller little, and little enough to keep every worker's memory small. */
const LARGEST_BLOCK_BYTES = 2 ** 20;
/** Where the length of the text is not known, a block is this fraction of what came before it. */
const GROWTH = 1 / 64;

export interface BlockPlan {
  request: LinesRequest;
  blockBytes: number;
  workersCanRead: boolean;
}

/** An even number, so that no block begins inside a UTF-16 unit. */
export function toBlockBytes(bytes: number): number {
  return Math.min(LARGEST_BLOCK_BYTES, Math.max(2, Math.ceil(bytes / 2) * 2));
}

/** The blocks of one file. It leaves `source` open. */
export async function* fileBlocks(
  file: InputFile,
  fileIndex: number,
  source: ByteSource,
  { request, blockBytes, workersCanRead }: BlockPlan,
): AsyncGenerator<LineBlock, void> {
  let unpacked: GunzipSource | undefined;
  let origin: BlockOrigin | undefined;
  try {
    let head = await readHead(source);
    if (isGzip(head, file.name)) {
      unpacked = gunzip(head, source);
      head = await readHead(unpacked);
    }
    const { encoding, markBytes } = detectEncoding(head, request.encoding);
    const cutter = new LineCutter(unpacked ?? source, head, markBytes, encoding);
    origin = { file: file.name, fileIndex, encoding, skipped: await cutter.skip(request.skip) };

    // A small file has been read whole by now.
    const hasRanges = workersCanRead && !unpacked && (file.size ?? 0) > FIRST_READ_BYTES && (await cutter.hasLine());
    const path = hasRanges ? await sharedPathOf(file) : undefined;
    if (path === undefined) yield* cutBlocks(file, origin, cutter, blockBytes, unpacked);
    else yield* rangeBlocks({ ...file, path }, origin, cutter.position, blockBytes);
  } catch (error) {
    const problem = (error as Error).message;
    if (!origin) throw fileError(file, problem);
    yield { ...origin, weight: 0, problem };
  } finally {
    await unpacked?.close();
  }
}

function* rangeBlocks(file: InputFile, origin: BlockOrigin, start: number, blockBytes: number): Generator<LineBlock> {
  const { path, size = 0, inode } = file;
  const { fileIndex, encoding, skipped } = origin;
  for (let from = start, to: number; from < size; from = to) {
    to = Math.min(size, nextMultiple(from, blockBytes));
    const isFirst = from === start;
    const weight = isFirst ? to : to - from;
    yield { file: file.name, fileIndex, encoding, skipped, weight, path, from, to, isFirst, size, inode };
  }
}

async function* cutBlocks(
  { size }: InputFile,
  origin: BlockOrigin,
  cutter: LineCutter,
  blockBytes: number,
  unpacked: GunzipSource | undefined,
): AsyncGenerator<LineBlock> {
  const isLengthKnown = !unpacked && Boolean(size);
  let weighed = 0;
  while (await cutter.hasLine()) {
    const { position } = cutter;
    const boundary = isLengthKnown
      ? nextMultiple(position, blockBytes)
      : position + toBlockBytes(Math.max(blockBytes, position * GROWTH));
    const bytes = await cutter.cut(boundary, size === undefined);
    const onDisk = Math.min(size ?? Infinity, Math.floor(cutter.position * (unpacked?.ratio() ?? 1)));
    const weight = Math.max(0, onDisk - weighed);
    weighed += weight;
    yield { ...origin, weight, bytes };
  }
  if (size !== undefined && weighed < size) yield { ...origin, weight: size - weighed, bytes: new Uint8Array(0) };
}

function nextMultiple(position: number, step: number): number {
  return position - (position % step) + step;
}
