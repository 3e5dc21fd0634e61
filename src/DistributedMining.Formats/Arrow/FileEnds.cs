using DistributedMining.Formats.Archives;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Arrow;

/// <summary>Checks that a Parquet or Arrow file ends where its rows do. The libraries stop at the last row and look no further.</summary>
internal static class FileEnds
{
    /// <summary>Where one Parquet file meets the next.</summary>
    public static ReadOnlySpan<byte> ParquetSeam => "PAR1PAR1\u0015"u8;

    public static ReadOnlySpan<byte> ArrowSeam => "ARROW1ARROW1\0\0"u8;

    /// <summary>
    /// Of files joined together only the last footer is seen, and its offsets then lead to the rows of the first file. The seam lies in
    /// the part that the footer does not account for, which otherwise holds only indexes.
    /// </summary>
    public static void CheckNotJoined(Stream stream, long unusedFrom, long unusedTo, ReadOnlySpan<byte> seam, string file)
    {
        byte[] window = new byte[Math.Clamp(unusedTo - unusedFrom, 0, 1 << 16) + seam.Length];
        for (long at = Math.Max(0, unusedFrom); at < unusedTo; at += window.Length - seam.Length)
        {
            stream.Position = at;
            if (window.AsSpan(0, stream.ReadAtLeast(window, window.Length, throwOnEndOfStream: false)).IndexOf(seam) >= 0)
            {
                throw MiningException.BadInput($"{file} is several files joined into one. Keep them apart, and name their folder.");
            }
        }
    }

    /// <summary>An Arrow stream ends with a marker, though the format lets a writer leave that out.</summary>
    /// <param name="stream">What the reader has read to its end.</param>
    /// <param name="lastBatchEnd">Its position after the last batch.</param>
    /// <param name="file">The name to report.</param>
    /// <param name="notes">Gets a warning if the marker is missing.</param>
    public static void CheckStream(Lookahead stream, long lastBatchEnd, string file, Notes notes)
    {
        if (!stream.IsAtEnd)
        {
            throw MiningException.BadInput(Invariant(
                $"{file} goes on after its Arrow stream ends at byte {stream.Position:N0}. Keep one stream in each file."));
        }

        if (stream.WasExhausted && stream.Position > lastBatchEnd)
        {
            throw CutShort(file);
        }

        if (stream.WasExhausted)
        {
            notes.Warn("unclosed", $"{file} lacks the end marker of an Arrow stream, so it may be cut short. Check its number of rows.");
        }
    }

    public static MiningException CutShort(string file) =>
        MiningException.BadInput($"{file} is cut short: it ends within a message of its Arrow stream. Get a new copy.");
}
