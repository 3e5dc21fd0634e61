using DistributedMining.Formats.Arrays;
using DistributedMining.Formats.Arrow;
using DistributedMining.Formats.Delimited;
using DistributedMining.Formats.Excel;
using DistributedMining.Formats.Json;

namespace DistributedMining.Formats.Reading;

/// <summary>A kind of input file.</summary>
/// <param name="Endings">What its files end with. The first is its name.</param>
/// <param name="Cut">Cuts a file into chunks, in order, and in the same places on every machine.</param>
/// <param name="Parser">What to call the format when the library that parses it fails.</param>
internal sealed record FileFormat(string[] Endings, Func<OpenFile, IEnumerable<Chunk>> Cut, string? Parser = null)
{
    /// <summary>A row for each file. <see cref="Documents"/> reads many files at a time.</summary>
    public static readonly FileFormat Text = new(["text"], _ => []);

    private static readonly FileFormat Delimited = new(["csv", "psv"], file => DelimitedReader.Cut(file, DelimitedKind.Csv));
    private static readonly FileFormat Unnamed = new([], file => DelimitedReader.Cut(file, DelimitedKind.Unknown));
    private static readonly FileFormat Json = new(["json", "jsonl", "ndjson", "jsonlines", "ldjson"], JsonReader.Cut);
    private static readonly FileFormat Parquet = new(["parquet", "parq", "pq"], ArrowReaders.CutParquet, "Parquet");
    private static readonly FileFormat Arrow = new(["arrow", "arrows", "feather", "ipc"], ArrowReaders.CutIpc, "Arrow IPC");
    private static readonly FileFormat Excel = new(["excel", "xlsx", "xlsm", "xls"], ExcelReader.Cut, "an Excel workbook");
    private static readonly FileFormat Npy = new(["npy"], NpyReader.Cut);

    private static readonly FileFormat[] All =
    [
        Delimited,
        new(["tsv", "tab"], file => DelimitedReader.Cut(file, DelimitedKind.Tsv)),
        new(["eisen", "cdt", "pcl"], file => DelimitedReader.Cut(file, DelimitedKind.Eisen)),
        Json, Parquet, Arrow, Excel, Npy,
        new(["fvecs"], file => VecsReader.Cut(file, "<f4")),
        new(["ivecs"], file => VecsReader.Cut(file, "<i4")),
        new(["bvecs"], file => VecsReader.Cut(file, "|u1")),
        Text,
        new(["lines"], file => DelimitedReader.Cut(file, DelimitedKind.Lines)),
    ];

    public static FileFormat Named(string name) =>
        All.FirstOrDefault(format => format.Endings.Contains(name.TrimStart('.').ToLowerInvariant()))
        ?? throw MiningException.Usage(
            $"There is no input format '{name}'. Choose from: jsonl, {string.Join(", ", All.Select(format => format.Endings[0]))}.");

    /// <summary>The table format that a name's ending stands for, if any.</summary>
    public static FileFormat? ByEnding(string name)
    {
        string[] parts = Path.GetFileName(name).ToLowerInvariant().Split('.');
        string? ending = parts.Skip(1).LastOrDefault(part => part is not ("gz" or "gzip" or "zst" or "zstd"));
        return All.FirstOrDefault(format => format != Text && format.Endings.Contains(ending));
    }

    /// <summary>A signature counts for more than the ending: people save CSV as .xls, and workbooks as .csv.</summary>
    public static FileFormat Of(OpenFile file)
    {
        ReadOnlySpan<byte> head = file.Head;
        FileFormat? named = ByEnding(file.Name);
        return head switch
        {
            [(byte)'P', (byte)'A', (byte)'R', (byte)'1', 0x15, ..] => Parquet,
            [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..] => Npy,
            [(byte)'A', (byte)'R', (byte)'R', (byte)'O', (byte)'W', (byte)'1', 0, ..] or [0xFF, 0xFF, 0xFF, 0xFF, ..] => Arrow,
            [(byte)'P', (byte)'K', 3, 4, ..] when named == Excel || head.IndexOf("xl/"u8) >= 0 || head.IndexOf("[Content_Types]"u8) >= 0 =>
                Excel,
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Excel,
            [(byte)'P', (byte)'K', 3, 4, ..] => throw Packed(file, "zip"),
            [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, 0x41, ..] => throw Packed(file, "bzip2"),
            [0xFD, (byte)'7', (byte)'z', (byte)'X', (byte)'Z', 0, ..] => throw Packed(file, "xz"),
            _ when head.Length > 262 && head[257..].StartsWith("ustar"u8) && head[99] == 0 => throw Packed(file, "tar"),
            _ when named is not null && named != Excel && named != Delimited => named,
            _ => JsonReader.LooksLikeJson(head) ? Json : named is null ? Unnamed : Delimited,
        };
    }

    private static MiningException Packed(OpenFile file, string kind) =>
        MiningException.BadInput($"{file.Name} is packed with {kind}. Only gzip and zstd are read as they are, so unpack it first.");
}
