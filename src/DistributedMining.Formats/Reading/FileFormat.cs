using DistributedMining.Formats.Archives;
using DistributedMining.Formats.Arrays;
using DistributedMining.Formats.Arrow;
using DistributedMining.Formats.Delimited;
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

    public static readonly FileFormat Libsvm = new(["libsvm", "svmlight", "svm"], LibsvmReader.Cut);

    private static readonly FileFormat Delimited = new(["csv", "psv"], file => DelimitedReader.Cut(file, DelimitedKind.Csv));
    private static readonly FileFormat Unnamed = new([], file => DelimitedReader.Cut(file, DelimitedKind.Unknown));
    private static readonly FileFormat Json = new(["json", "jsonl", "ndjson", "jsonlines", "ldjson"], JsonReader.Cut);
    private static readonly FileFormat Parquet = new(["parquet", "parq", "pq"], ArrowReaders.CutParquet, "Parquet");
    private static readonly FileFormat Arrow = new(["arrow", "arrows", "feather", "ipc"], ArrowReaders.CutIpc, "Arrow IPC");
    private static readonly FileFormat Excel = new(["excel", "xlsx", "xlsm", "xls"], ZipReader.CutWorkbook, "an Excel workbook");
    private static readonly FileFormat Npy = new(["npy"], NpyReader.Cut);
    private static readonly FileFormat Npz = new(["npz"], ZipReader.Cut, "a NumPy archive");
    private static readonly FileFormat Zip = new([], ZipReader.Cut, "a zip archive");
    private static readonly FileFormat WordVectors = new(["word2vec", "vec", "w2v", "glove"], WordVectorReader.Cut);

    private static readonly FileFormat[] All =
    [
        Delimited,
        new(["tsv", "tab"], file => DelimitedReader.Cut(file, DelimitedKind.Tsv)),
        new(["eisen", "cdt", "pcl"], file => DelimitedReader.Cut(file, DelimitedKind.Eisen)),
        Json, Parquet, Arrow, Excel, Npy, Npz, WordVectors, Libsvm,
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

    /// <summary>Whether <c>InputFormat</c> asks for a row for each file.</summary>
    public static bool IsText(string? inputFormat) => inputFormat is not null && Named(inputFormat) == Text;

    public static bool IsZip(string name) => name.EndsWith(".zip", StringComparison.OrdinalIgnoreCase);

    /// <summary>A name's ending in lower case, behind any that only tell how it is packed. Null if it has no other.</summary>
    public static string? EndingOf(string name) => Path.GetFileName(name).ToLowerInvariant().Split('.').Skip(1)
        .LastOrDefault(part => part is not ("gz" or "gzip" or "zst" or "zstd" or "bz2" or "bzip2" or "xz" or "zip"));

    /// <summary>The table format that a name's ending stands for, if any.</summary>
    public static FileFormat? ByEnding(string name)
    {
        string? ending = EndingOf(name);
        return All.FirstOrDefault(format => format != Text && format.Endings.Contains(ending));
    }

    /// <summary>The format given, or else the one guessed. A format given for an archive is that of its members.</summary>
    public static FileFormat For(OpenFile file)
    {
        FileFormat? given = file.Settings.Format;
        return given is null || (given != Npz && ZipReader.HasSignature(file.Head)) ? Of(file) : given;
    }

    /// <summary>A signature counts for more than the ending: people save CSV as .xls, and workbooks as .csv.</summary>
    public static FileFormat Of(OpenFile file)
    {
        FileFormat? named = ByEnding(file.Name);
        if (BySignature(file, named) is { } signed)
        {
            return signed;
        }

        // These start with a number, which could pass for any signature.
        if (named is { Endings: ["fvecs" or "ivecs" or "bvecs"] })
        {
            return named;
        }

        ForeignFormats.Refuse(file, isNamedAsWorkbook: named == Excel);
        bool mayBeVectors = file.Settings.Options is { Delimiter: null, Header: null };
        if (named is not null && named != Excel && named != Delimited && named != WordVectors && named != Libsvm)
        {
            return named;
        }

        if (JsonReader.LooksLikeJson(file.Head) && named != WordVectors)
        {
            return Json;
        }

        if (named == Excel || named == Delimited)
        {
            return Delimited;
        }

        if (mayBeVectors && (named == Libsvm || LibsvmReader.Recognizes(file)))
        {
            return Libsvm;
        }

        return mayBeVectors && WordVectorReader.Recognizes(file, isNamedSo: named == WordVectors) ? WordVectors : Unnamed;
    }

    private static FileFormat? BySignature(OpenFile file, FileFormat? named) => file.Head switch
    {
        [(byte)'P', (byte)'A', (byte)'R', (byte)'1', 0x15, ..] => Parquet,
        [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..] => Npy,
        [(byte)'A', (byte)'R', (byte)'R', (byte)'O', (byte)'W', (byte)'1', 0, ..] or [0xFF, 0xFF, 0xFF, 0xFF, ..] => Arrow,
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Excel,
        _ when !ZipReader.HasSignature(file.Head) => null,
        _ when named == Excel && !IsZip(file.Name) => Excel,
        _ => Zip,
    };
}
