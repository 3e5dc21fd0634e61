using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Formats.Reading;

/// <summary>Names the formats that people try but that can't be read, so that none is taken for text.</summary>
internal static partial class ForeignFormats
{
    private const string ToParquet = "Convert it to Parquet or CSV first.", Unpack = "Unpack it first.";
    private const string ToNumPy = "Save its arrays with numpy.save, or as Parquet.", ToWorkbook = "Open it and save it as .xlsx or CSV.";
    private const string ToText = "Extract its text first.", Export = "Export a table from it as Parquet or CSV.";

    private static readonly Foreign Pdf = new("a PDF document", ToText, [], "%PDF-1", "%PDF-2");

    // Signatures are bytes, spelled in Latin-1. One that could be a word counts only in a file that is not text.
    private static readonly Foreign[] All =
    [
        Pdf,
        new("a MATLAB file", "Load it with scipy.io.loadmat or h5py, and save its arrays with numpy.save.", ["mat"], "MATLAB 5.0 MAT",
            "MATLAB 7.3 MAT"),
        new("an HDF5 file", "Load it with h5py or pandas, and save it as .npy or Parquet.", ["h5", "hdf5", "hdf", "h5ad"], "\u0089HDF\r\n"),
        new("a Matrix Market file", "Load it with scipy.io.mmread, and save it as .npy or in libsvm's format.", ["mtx"], "%%MatrixMarket",
            "%%matrixmarket"),
        new("a NetCDF file", ToNumPy, ["nc"], "CDF\u0001", "CDF\u0002", "CDF\u0005"),
        new("an ORC file", ToParquet, ["orc"], "ORC"),
        new("an Avro file", ToParquet, ["avro"], "Obj\u0001"),
        new("an SQLite database", Export, ["sqlite", "sqlite3"], "SQLite format 3\0"),
        new("a DuckDB database", Export, ["duckdb"], "DUCK") { Offset = 8 },
        new("an Access database", Export, ["mdb", "accdb"], "Standard Jet DB", "Standard ACE DB") { Offset = 4 },
        new("a Python pickle", "Load it in Python, and save it as Parquet or .npy.", ["pkl", "pickle", "joblib"], "\u0080\u0002",
            "\u0080\u0003", "\u0080\u0004\u0095", "\u0080\u0005\u0095"),
        new("an R data file", ToParquet, ["rds", "rdata", "rda"], "RDX2\nX", "RDX3\nX", "X\n\0\0\0"),
        new("a Stata file", ToParquet, ["dta"], "<stata_dta>"),
        new("an SPSS file", ToParquet, ["sav", "zsav"], "$FL2@", "$FL3@"),
        new("a SAS file", ToParquet, ["sas7bdat", "xpt"], "HEADER RECORD*******LIB"),
        new("a Feather file of version 1", "Save it again with a current pyarrow, or as Parquet.", [], "FEA1"),
        new("an encrypted Parquet file", "Decrypt it first.", [], "PARE"),
        new("a Lance file", ToParquet, ["lance"]),
        new("a TFRecord file", ToParquet, ["tfrecord", "tfrecords"]),
        new("a safetensors file", ToNumPy, ["safetensors"]),
        new("a fastText model", "Use the .vec file that comes with it.", ["ftz"], "\u00BA\u0016\u004F\u002F"),
        new("a tar archive", Unpack, ["tar", "tgz"], "ustar\0", "ustar  \0") { Offset = 257 },
        new("a 7z archive", Unpack, ["7z"], "7z\u00BC\u00AF\u0027\u001C"),
        new("a RAR archive", Unpack, ["rar"], "Rar!\u001A\u0007"),
        new("packed with LZ4", Unpack, ["lz4"], "\u0004\u0022\u004D\u0018"),
        new("packed with Snappy", Unpack, ["snappy", "sz"], "\u00FF\u0006\0\0sNaPpY"),
        new("packed with LZMA or lzip", Unpack, ["lzma", "lz"], "LZIP\u0001"),
        new("packed with compress", Unpack, ["z"], "\u001F\u009D"),
    ];

    public static bool IsDataEnding(string name) => ByEnding(name) is not null;

    /// <summary>A PDF may begin with a page of plain text.</summary>
    public static bool IsBinaryDocument(byte[] head) => Pdf.Matches(head, isBinary: true);

    /// <summary>Throws if the file is in one of these formats, or is markup.</summary>
    public static void Refuse(OpenFile file, bool isNamedAsWorkbook)
    {
        bool isBinary = TextEncodings.IsBinary(file.Head);
        Foreign? named = ByEnding(file.Name);
        Foreign? format = Array.Find(All, format => format.Matches(file.Head, isBinary || format == named)) ?? (isBinary ? named : null);
        if (format is not null)
        {
            throw Refusal(file.Name, format.Name, format.Remedy);
        }

        if (Markup(file, isNamedAsWorkbook) is { } markup)
        {
            string remedy = isNamedAsWorkbook ? "Open it in a spreadsheet program and save it as .xlsx or CSV" : "Save its table as CSV";
            throw MiningException.BadInput($"{file.Name} is {markup}, which can't be read as a table. {remedy}. "
                + "To read the markup itself, give `InputFormat = text` or lines.");
        }
    }

    /// <summary>Throws if a zip archive with these members is a file of some other program's.</summary>
    public static void RefuseZip(string file, string[] members)
    {
        if (members.Contains("mimetype") && members.Contains("content.xml"))
        {
            throw Refusal(file, "an OpenDocument file", ToWorkbook);
        }

        if (members.Contains("Index/Document.iwa"))
        {
            throw Refusal(file, "an Apple Numbers or Pages file", ToWorkbook);
        }

        if (members.Contains("[Content_Types].xml"))
        {
            throw Refusal(file, "an Office document other than a workbook", ToText);
        }

        if (members.Any(member => member.Split('/') is [string folder, "data.pkl"] && members.Contains($"{folder}/version")))
        {
            throw Refusal(file, "a PyTorch file", ToNumPy);
        }
    }

    public static MiningException Refusal(string file, string format, string remedy) =>
        MiningException.BadInput($"{file} is {format}, which can't be read. {remedy}");

    private static Foreign? ByEnding(string name)
    {
        string? ending = FileFormat.EndingOf(name);
        return Array.Find(All, format => format.Endings.Contains(ending));
    }

    /// <summary>Many sites give their exports the ending .xls, because Excel opens such markup as a sheet.</summary>
    private static string? Markup(OpenFile file, bool isNamedAsWorkbook)
    {
        if (file.Settings.Options.Delimiter is not null)
        {
            return null;
        }

        (Encoding? encoding, int markLength) = TextEncodings.Evident(file.Head);
        string text = (encoding ?? Encoding.Latin1).GetString(file.Head.AsSpan(markLength)).TrimStart();
        if (!text.StartsWith('<'))
        {
            return WebArchiveStart().IsMatch(text) ? "an MHTML web archive" : null;
        }

        if (text.Contains("<Workbook", StringComparison.Ordinal) || text.Contains("progid=\"Excel.Sheet\"", StringComparison.Ordinal))
        {
            return "an Excel 2003 XML spreadsheet";
        }

        bool isXml = text.StartsWith("<?xml", StringComparison.Ordinal);
        if (HtmlStart().IsMatch(text) || (isNamedAsWorkbook && !isXml && AnyTag().IsMatch(text)))
        {
            return "an HTML page";
        }

        return isXml ? "an XML document" : null;
    }

    [GeneratedRegex(@"\A(?:[\w-]+:.*\n(?:[ \t].*\n)*)*Content-Type:\s*multipart/related", RegexOptions.IgnoreCase)]
    private static partial Regex WebArchiveStart();

    [GeneratedRegex(
        @"\A(?><\?xml[^>]*>\s*|<!--[\s\S]*?-->\s*)*<(?:!doctype\s+html|html|head|meta|body|table)[\s>]", RegexOptions.IgnoreCase)]
    private static partial Regex HtmlStart();

    [GeneratedRegex(@"\A<!--|<(?:table|tr|style|div|script|link|meta|html)[\s>]", RegexOptions.IgnoreCase)]
    private static partial Regex AnyTag();

    private sealed record Foreign(string Name, string Remedy, string[] Endings, params string[] Signatures)
    {
        public int Offset { get; init; }

        public bool Matches(byte[] head, bool isBinary) => head.Length > Offset && Signatures.Any(signature =>
            (isBinary || !signature.All(char.IsAsciiLetterOrDigit))
            && head.AsSpan(Offset).StartsWith(Encoding.Latin1.GetBytes(signature)));
    }
}
