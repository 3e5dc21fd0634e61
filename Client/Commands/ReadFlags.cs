using System.CommandLine;
using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Client.Commands;

/// <summary>The flags of every command that may read a file.</summary>
internal static class ReadFlags
{
    private const string TypePairs = "pairs such as zip=text,price=decimal(10,2), with " + TypeNames.Examples;

    private static readonly Option<bool> NoHeader = Flags.Switch("--no-header", "The first row is data.");
    private static readonly Option<bool> Header = Flags.Switch("--header", "The first row names the columns.");
    private static readonly Option<char?> Decimal =
        Flags.Parsed<char?>("--decimal", ".|,", "The decimal mark.", "a point or a comma", text => text is "." or "," ? text[0] : null);

    private static readonly Option<string[]> Null = new(
        "--null")
    { Description = "A text that means NULL. May be repeated.", HelpName = "TEXT" };
    private static readonly Option<Dictionary<string, string>?> Types =
        Flags.Parsed("--types", "COL=TYPE,...", $"Types: {TypeNames.Examples}.", TypePairs, ParseTypes);

    private static readonly Option<string?> Rejects = Flags.Text("--rejects", "FILE", "Set bad rows aside here instead of stopping.");
    private static readonly Option<int?> ShardRows = Flags.Number<int>(
        "--shard-rows", "Rows in a shard. The default depends on the data alone.");

    private static readonly OptionFlags Reading = new(typeof(ReadOptions), [Header, NoHeader, Decimal, Null, Types, Rejects]);

    public static IEnumerable<Symbol> All => [.. Reading.All, ShardRows];

    /// <summary>Whether a flag names columns or an output, and so can't serve a command's second file too.</summary>
    public static bool AreForOneFile(Invocation run) => run.Get(Types) is not null || run.Get(Rejects) is not null;

    public static LoadOptions ToOptions(Invocation run)
    {
        UsageRules.Check((run.Get(Header) && run.Get(NoHeader), "--header and --no-header exclude each other."));
        ReadOptions read = (ReadOptions)Reading.Read(run) with
        {
            Header = run.Get(NoHeader) ? false : run.Get(Header) ? true : null,
            Decimal = run.Get(Decimal),
            Nulls = run.Get(Null) is [_, ..] nulls ? nulls : null,
            ExactTypes = run.Get(Types),
            Rejects = run.OutputPath(Rejects, isTable: false),
        };
        return new LoadOptions { Seed = run.Seed, ShardRows = run.Get(ShardRows), Read = read };
    }

    private static Dictionary<string, string>? ParseTypes(string text)
    {
        Dictionary<string, string> types = [];
        var pairs = new Queue<string>(Flags.ParseList(text) ?? [""]);
        while (pairs.TryDequeue(out string? pair))
        {
            int equals = pair.LastIndexOf('=');
            string type = pair[(equals + 1)..].Trim();

            // A comma between brackets belongs to the type.
            while (type.Count(letter => letter is '(' or '<') > type.Count(letter => letter is ')' or '>')
                && pairs.TryDequeue(out string? more))
            {
                type += "," + more;
            }

            type = Canonical(type);
            if (equals < 1 || !TypeNames.IsType(type))
            {
                return null;
            }

            types[Flags.ParseList(pair[..equals]) is [string name] ? name : pair[..equals].Trim()] = type;
        }

        return types;
    }

    /// <summary>The names of SQL and of pandas will do too.</summary>
    private static string Canonical(string name) => name.ToLowerInvariant() switch
    {
        "bool" => "boolean",
        "int" or "bigint" or "int64" => "integer",
        "float" or "float64" or "real" or "number" => "double",
        "datetime" => "timestamp",
        "string" or "str" or "varchar" => "text",
        _ => name,
    };
}
