using System.CommandLine;

namespace DistributedMining.Client.Commands;

/// <summary>The flags of every command that may read a file.</summary>
internal static class ReadFlags
{
    private const string TypePairs =
        "pairs such as zip=text,day=date, with boolean, integer, double, date, timestamp, text, vector or json";

    private static readonly Option<string?> InputFormat = Flags.Text(
        "--input-format", "NAME", "csv, tsv, jsonl, json, parquet, arrow, excel, npy, text and others.");
    private static readonly Option<string?> Delimiter = Flags.Text(
        "--delimiter", "TEXT", "What separates fields: any text, tab, space or none.");
    private static readonly Option<bool> NoHeader = Flags.Switch("--no-header", "The first row is data.");
    private static readonly Option<bool> Header = Flags.Switch("--header", "The first row names the columns.");
    private static readonly Option<int?> Skip = Flags.Number<int>("--skip", "The lines above the table.");
    private static readonly Option<int?> SkipAfterHeader = Flags.Number<int>(
        "--skip-after-header", "The lines of labels or units below the header.");
    private static readonly Option<string?> Encoding = Flags.Text("--encoding", "NAME", "Such as utf-8, utf-16 or windows-1251.");
    private static readonly Option<char?> Decimal =
        Flags.Parsed<char?>("--decimal", ".|,", "The decimal mark.", "a point or a comma", text => text is "." or "," ? text[0] : null);

    private static readonly Option<string?> DateFormat = Flags.Text("--date-format", "FORMAT", "dmy, mdy, or a pattern such as %d/%m/%Y.");
    private static readonly Option<string[]> Null = new(
        "--null")
    { Description = "A text that means NULL. May be repeated.", HelpName = "TEXT" };
    private static readonly Option<Dictionary<string, ColumnType>?> Types =
        Flags.Parsed(
            "--types", "COL=TYPE,...", "Types: boolean, integer, double, date, timestamp, text, vector, json.", TypePairs, ParseTypes);

    private static readonly Option<string?> Sheet =
        Flags.Text("--sheet", "NAME", "A workbook's sheet, by name or number; or the arrays of an .npz file.");
    private static readonly Option<bool> PadRows = Flags.Switch("--pad-rows", "Fill a row that has too few fields with NULLs.");
    private static readonly Option<bool> NoQuotes = Flags.Switch("--no-quotes", "A quotation mark is a character like any other.");
    private static readonly Option<bool> Hidden = Flags.Switch("--hidden", "Also read a folder's names that begin with _ or a dot.");
    private static readonly Option<string?> Rejects = Flags.Text("--rejects", "FILE", "Set bad rows aside here instead of stopping.");
    private static readonly Option<int?> ShardRows = Flags.Number<int>(
        "--shard-rows", "Rows in a shard. The default depends on the data alone.");

    public static IEnumerable<Symbol> All =>
        [InputFormat, Delimiter, NoHeader, Header, Skip, SkipAfterHeader, Encoding, Decimal, DateFormat, Null, Types, Sheet, PadRows,
            NoQuotes, Hidden, Rejects, ShardRows];

    /// <summary>Whether a flag names columns or an output, and so can't serve a command's second file too.</summary>
    public static bool AreForOneFile(Invocation run) => run.Get(Types) is not null || run.Get(Rejects) is not null;

    public static LoadOptions ToOptions(Invocation run)
    {
        UsageRules.Check((run.Get(Header) && run.Get(NoHeader), "--header and --no-header exclude each other."));
        var read = new ReadOptions
        {
            InputFormat = run.Get(InputFormat),
            Delimiter = run.Get(Delimiter),
            Header = run.Get(NoHeader) ? false : run.Get(Header) ? true : null,
            Skip = run.Get(Skip),
            SkipAfterHeader = run.Get(SkipAfterHeader),
            Encoding = run.Get(Encoding),
            Decimal = run.Get(Decimal),
            DateFormat = run.Get(DateFormat),
            Nulls = run.Get(Null) is [_, ..] nulls ? nulls : null,
            Types = run.Get(Types),
            Sheet = run.Get(Sheet),
            PadRows = run.Get(PadRows),
            NoQuotes = run.Get(NoQuotes),
            Hidden = run.Get(Hidden),
            Rejects = run.OutputPath(Rejects, isTable: false),
        };
        return new LoadOptions { Seed = run.Seed, ShardRows = run.Get(ShardRows), Read = read };
    }

    private static Dictionary<string, ColumnType>? ParseTypes(string text)
    {
        Dictionary<string, ColumnType> types = [];
        foreach (string pair in Flags.ParseList(text) ?? [""])
        {
            int equals = pair.LastIndexOf('=');
            if (equals < 1 || TypeNamed(pair[(equals + 1)..].Trim().ToLowerInvariant()) is not { } type)
            {
                return null;
            }

            types[Flags.ParseList(pair[..equals]) is [string name] ? name : pair[..equals].Trim()] = type;
        }

        return types;
    }

    /// <summary>The names of SQL and of pandas will do too.</summary>
    private static ColumnType? TypeNamed(string name) => name switch
    {
        "boolean" or "bool" => ColumnType.Boolean,
        "integer" or "int" or "bigint" or "int64" => ColumnType.Integer,
        "double" or "float" or "float64" or "real" or "number" => ColumnType.Double,
        "date" => ColumnType.Date,
        "timestamp" or "datetime" => ColumnType.Timestamp,
        "text" or "string" or "str" or "varchar" => ColumnType.Text,
        "vector" => ColumnType.Vector,
        "json" => ColumnType.Json,
        _ => null,
    };
}
