/** A run of whole lines from one file of `lines`. It is plain data, and travels to a worker as an ordinary item. */
export type LineBlock = RangeBlock | BytesBlock | FailedBlock;

export interface BlockOrigin {
  /** The file as the user named it. */
  file: string;
  /** Its position in the list of files. */
  fileIndex: number;
  /** The name that `TextDecoder` gives the encoding, such as "utf-16le". */
  encoding: string;
  /** How many lines `skip` dropped from the start of the file. */
  skipped: number;
}

interface Block extends BlockOrigin {
  /** How many bytes of the file on disk it accounts for, in progress reports. It may be 0. */
  weight: number;
}

/** The lines that begin at or after the byte `from` and before the byte `to`. A worker reads them itself. */
export interface RangeBlock extends Block {
  path: string;
  from: number;
  to: number;
  /** Whether a line is known to begin at `from`. */
  isFirst: boolean;
  /** The file's size and inode when the work began. They show whether it has shrunk or been replaced. */
  size: number;
  inode: number;
}

/** Lines that the caller has read, and not decoded. */
export interface BytesBlock extends Block {
  bytes: Uint8Array;
}

/** The caller could read no further. Reading this block fails, which gives the failure its line number. */
export interface FailedBlock extends Block {
  problem: string;
}
