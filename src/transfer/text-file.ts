import { createReadStream } from 'node:fs';
import iconv from 'iconv-lite';
import { OperatorError } from '../base/errors.js';
import { unicodeEncodingOf } from '../base/text.js';

export interface TextFile {
  path: string;
  encoding?: string;
}

/** Bytes that are not text come out as NUL. With no chunk, it gives what it has held back. */
function decoderFor(firstChunk: Buffer, encoding?: string): (chunk?: Buffer) => string {
  if (encoding && !iconv.encodingExists(encoding))
    throw new OperatorError(`${String(encoding)} is not an encoding that Postern knows.`);
  const lenient = iconv.getDecoder(encoding ?? unicodeEncodingOf(firstChunk));
  // A Unicode file may really hold U+FFFD, so there that mark counts only once a strict decoder has failed.
  let strict =
    encoding && !/^utf-?8$/i.test(encoding)
      ? undefined
      : new TextDecoder(unicodeEncodingOf(firstChunk), { fatal: true });
  return (chunk) => {
    try {
      strict?.decode(chunk, { stream: chunk !== undefined });
    } catch {
      strict = undefined;
    }
    const text = (chunk ? lenient.write(chunk) : lenient.end()) ?? '';
    return strict ? text : text.replaceAll('\ufffd', '\0');
  };
}

/** Not readline, which in later Nodes also ends a line at U+2028. */
async function* split({ path, encoding }: TextFile): AsyncGenerator<string> {
  let decode: ReturnType<typeof decoderFor> | undefined;
  let rest = '';
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    if (!decode && chunk.toString('latin1', 0, 4) === 'PK\x03\x04')
      throw new OperatorError(`${path} is a workbook or an archive. Save it as CSV.`);
    // A CR at the end of a chunk may be half of a CRLF.
    const lines = (rest + (decode ??= decoderFor(chunk, encoding))(chunk)).split(/\r\n|\r(?!$)|\n/);
    rest = lines.pop() ?? '';
    yield* lines;
  }
  yield (rest + (decode?.() ?? '')).replace(/\r$/, '');
}

/** A code page cannot be told from its bytes, so it has to be named. */
export async function* linesOf(file: TextFile): AsyncGenerator<string> {
  let number = 0;
  for await (const line of split(file)) {
    number++;
    if (line.includes('\0')) {
      throw new OperatorError(
        `Line ${number} is not ${file.encoding ?? 'UTF-8'} text. Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.`,
      );
    }
    // Files that were joined have a byte-order mark in the middle, and DOS ended them with Ctrl-Z.
    yield line.replace(/^\ufeff+/, '').replace('\x1a', '');
  }
}
