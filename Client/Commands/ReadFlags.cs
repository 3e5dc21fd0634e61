using System.CommandLine;

namespace DistributedMining.Client.Commands;

/// <summary>The flags of every command that may read a file.</summary>
internal static class ReadFlags
{
    private static readonly Option<string?> InputFormat = Flags.Text("--input-format", "NAME", "csv, tsv, jsonl, json, parquet, arrow, excel, npy, text and others.");
    private static readonly Option<string?> Delimiter = Flags.Text("--delimiter", "TEXT", "What separates fields: any text, tab, space or none.");
    private static readonly Option<bool> NoHeader = Flags.Switch("--no-header", "The first row is data.");
    private static readonly Option<bool> Header = Flags.Switch("--header", "The first row names the columns.");
    private static readonly Option<int?> Skip = Flags.Number<int>("--skip", "The lines above the table.");
    private static readonly Option<string?> Encoding = Flags.Text("--encoding", "NAME", "Such as utf-8, utf-16 or windows-1251.");
    private static readonly Option<char?> Decimal =
        Flags.Parsed<char?>("--decimal", ".|,", "The decimal mark.", "a point or a comma", text => text is "." or "," ? text[0] : null);

    private static readonly Option<string?> DateFormat = Flags.Text("--date-format", "FORMAT", "dmy, mdy, or a pattern such as %d/%m/%Y.");
    private static readonly Option<string[]> Null = new("--null") { Description = "A text that means NULL. May be repeated.", HelpName = "TEXT" };
    private static readonly Option<Dictionary<string, ColumnType>?> Types =
        Flags.Parsed("--types", "COL=TYPE,...", "The types of some columns.", "pairs such as zip=text,day=date", ParseTypes);

    private static readonly Option<string?> Sheet = Flags.Text("--sheet", "NAME", "A workbook's sheet, by name or by number from 1.");
    private static readonly Option<bool> PadRows = Flags.Switch("--pad-rows", "Fill a row that has too few fields with NULLs.");
    private static readonly Option<bool> NoQuotes = Flags.Switch("--no-quotes", "A quotation mark is a character like any other.");
    private static readonly Option<string?> Rejects = Flags.Text("--rejects", "FILE", "Set bad rows aside here instead of stopping.");
    private static readonly Option<int?> ShardRows = Flags.Number<int>("--shard-rows", "Rows in a shard. The default depends on the data alone.");

    public static IEnumerable<Symbol> All =>
        [InputFormat, Delimiter, NoHeader, Header, Skip, Encoding, Decimal, DateFormat, Null, Types, Sheet, PadRows, NoQuotes, Rejects, ShardRows];

    public static LoadOptions ToOptions(Invocation run) => new()
    {
        Seed = run.Seed,
        ShardRows = run.Get(ShardRows),
        Read = new ReadOptions
        {
            InputFormat = run.Get(InputFormat),
            Delimiter = run.Get(Delimiter),
            Header = run.Get(NoHeader) ? false : run.Get(Header) ? true : null,
            Skip = run.Get(Skip),
            Encoding = run.Get(Encoding),
            Decimal = run.Get(Decimal),
            DateFormat = run.Get(DateFormat),
            Nulls = run.Get(Null) is [_, ..] nulls ? nulls : null,
            Types = run.Get(Types),
            Sheet = run.Get(Sheet),
            PadRows = run.Get(PadRows),
            NoQuotes = run.Get(NoQuotes),
            Rejects = run.Get(Rejects),
        },
    };

    private static Dictionary<string, ColumnType>? ParseTypes(string text)
    {
        Dictionary<string, ColumnType> types = [];
        foreach (string pair in Flags.ParseList(text) ?? [""])
        {
            int equals = pair.LastIndexOf('=');
            if (equals < 1 || !pair[(equals + 1)..].Trim().All(char.IsAsciiLetter) || !Enum.TryParse(pair[(equals + 1)..], ignoreCase: true, out ColumnType type))
            {
                return null;
            }

            types[pair[..equals].Trim().Trim('"')] = type;
        }

        return types;
    }
}
