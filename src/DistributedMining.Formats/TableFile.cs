using System.IO.Compression;
using DistributedMining.Formats.Writing;

namespace DistributedMining.Formats;

/// <summary>Writes rows in the format that a file's ending names.</summary>
internal static class TableFile
{
    public const string PartNumber = "{n}";
    private const long UsualPartRows = 1_000_000;

    public static bool IsKnown(string path) => EndingOf(path) is ("csv" or "tsv" or "jsonl" or "ndjson", _) or ("parquet" or "arrow", null);

    /// <summary>Refuses, before any work is done, a path that no rows could be written to. <c>-</c> is CSV on standard output.</summary>
    public static void CheckPath(string path)
    {
        if (path != "-" && !IsKnown(path))
        {
            throw MiningException.Usage(
                $"The ending of '{path}' names no format. Use .csv, .tsv or .jsonl (each also with .gz or .zst), .parquet or .arrow.");
        }

        if (Path.GetDirectoryName(path)?.Contains(PartNumber, StringComparison.Ordinal) == true)
        {
            throw MiningException.Usage($"In '{path}', {PartNumber} belongs in the file's name, as in 'out/part-{PartNumber}.csv'.");
        }

        if (Directory.Exists(path))
        {
            throw MiningException.Usage($"'{path}' is a folder. Name a file, or parts such as '{Path.Join(path, "part-{n}.parquet")}'.");
        }
    }

    /// <summary>Whether two local paths lead to one file, through links too.</summary>
    public static bool IsSameFile(string first, string second) => string.Equals(
        Resolve(first), Resolve(second), OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// Writes a local file, or parts and then <c>_SUCCESS</c> if the name holds <c>{n}</c>. A failure leaves what was there.
    /// </summary>
    public static void Write(string path, Schema schema, IEnumerable<Batch> batches, WriteOptions options, Action<string> warn)
    {
        CheckPath(path);
        if (path.Contains(PartNumber, StringComparison.Ordinal))
        {
            using var parts = new PartFiles(path);
            WriteParts(path, schema, batches, options, warn, parts.Write);
            parts.Commit(warn);
        }
        else if (options.FileRows is not null)
        {
            throw MiningException.Usage($"`FileRows` needs a name with {PartNumber} in it, such as 'out/part-{PartNumber}.parquet'.");
        }
        else
        {
            WriteWhole(path, stream => WriteTo(stream, path, schema, batches, options, warn));
        }
    }

    /// <summary>
    /// Cuts the rows into parts, at least one. <paramref name="create"/> gets each part's path and what fills its stream.
    /// </summary>
    public static void WriteParts(
        string pattern, Schema schema, IEnumerable<Batch> batches, WriteOptions options, Action<string> warn,
            Action<string, Action<Stream>> create)
    {
        long partRows = options.FileRows ?? UsualPartRows;
        if (partRows < 1)
        {
            throw MiningException.Usage(Invariant($"`FileRows` must be at least 1, not {partRows}."));
        }

        TableLayout? layout = LayoutFor(pattern, schema, batches, warn);
        using var rows = new RowCursor(batches);
        bool warned = false;
        for (int part = 0; part == 0 || rows.HasMore(); part++)
        {
            string path = new PartPattern(pattern).NameOf(part);
            create(path, stream => WriteTo(stream, path, schema, rows.Take(partRows), options, WarnOnce, layout));
        }

        void WarnOnce(string warning)
        {
            if (!warned)
            {
                warn(warning);
            }

            warned = true;
        }
    }

    /// <summary>Writes to a stream, which need not be seekable and stays open. Without a layout, the rows may be read twice.</summary>
    public static void WriteTo(
        Stream stream, string fileName, Schema schema, IEnumerable<Batch> batches, WriteOptions options, Action<string> warn,
        TableLayout? layout = null)
    {
        CheckPath(Path.GetFileName(fileName));
        Zone? zone = Zone.OfOption(options.TimeZone);
        layout ??= LayoutFor(fileName, schema, batches, warn);
        (string format, string? codec) = fileName == "-" ? ("csv", null) : EndingOf(fileName);
        using Stream? packed = codec switch
        {
            "gz" => new GZipStream(stream, new ZLibCompressionOptions { CompressionLevel = 4 }, leaveOpen: true),
            "zst" => Zstd(stream),
            _ => null,
        };
        switch (format)
        {
            case "parquet":
                ArrowWriters.WriteParquet(stream, schema, layout!, batches);
                break;
            case "arrow":
                ArrowWriters.WriteIpc(stream, layout!, batches);
                break;
            case "csv" or "tsv":
                new DelimitedWriter(schema, (byte)(format == "csv" ? ',' : '\t'), options.RawText, zone, warn)
                    .Write(packed ?? stream, batches);
                break;
            default:
                new JsonLinesWriter(schema, zone).Write(packed ?? stream, batches);
                break;
        }

        (packed ?? stream).Flush();
    }

    /// <summary>Fills a file beside the target, and renames it once it is complete.</summary>
    public static void WriteWhole(string path, Action<Stream> fill)
    {
        using var file = new PendingFile(path);
        file.Fill(fill);
        file.Commit();
    }

    public static string Resolve(string path)
    {
        string full = Path.GetFullPath(path);
        if (Path.GetDirectoryName(full) is not { } folder)
        {
            return full;
        }

        var file = new FileInfo(Path.Join(Resolve(folder), Path.GetFileName(full)));
        return file.LinkTarget is null ? file.FullName : Resolve(file.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
    }

    private static TableLayout? LayoutFor(string path, Schema schema, IEnumerable<Batch> batches, Action<string> warn) =>
        EndingOf(path).Format is var format and ("parquet" or "arrow") ? new TableLayout(schema, batches, format == "parquet", warn) : null;

    private static ZstdSharp.CompressionStream Zstd(Stream stream)
    {
        var zstd = new ZstdSharp.CompressionStream(stream, level: 3, leaveOpen: true);
        zstd.SetParameter(ZstdSharp.Unsafe.ZSTD_cParameter.ZSTD_c_checksumFlag, 1);
        return zstd;
    }

    private static (string Format, string? Codec) EndingOf(string path) => Path.GetFileName(path).ToLowerInvariant().Split('.') switch
    {
        [_, .., string format, ("gz" or "zst") and string codec] => (format, codec),
        [_, .., string format] => (format, null),
        _ => ("", null),
    };
}
