using System.Text.RegularExpressions;

namespace DistributedMining.Core.Tables;

/// <summary>Reads the words of <c>exact_type</c>, such as <c>decimal(10,2)</c> or <c>list&lt;struct&lt;a:integer&gt;&gt;</c>.</summary>
internal sealed partial class TypeNames
{
    public const string Examples = "boolean, integer, double, date, timestamp, text, vector, json, decimal(P,S), float32, timestamptz, "
        + "time, interval, bytes, list<T>, struct<NAME:T,...> or map<K,V>";

    private const int MaxDepth = 32;

    private readonly Queue<string> tokens;

    private TypeNames(string text) => tokens = new(Token().Matches(text).Select(match => match.Value));

    public static bool IsType(string text) => Parse(text) is not null;

    /// <summary>A nameless field of that type, or null.</summary>
    public static Field? Parse(string text)
    {
        if (DataTypes.Named(text.Trim().ToLowerInvariant()) is { } scalar)
        {
            return new Field("", scalar);
        }

        var parser = new TypeNames(text);
        return parser.Read(0) is { } nested && parser.tokens.Count == 0 ? new Field("", DataType.Json) { FileType = nested } : null;
    }

    [GeneratedRegex(@"decimal\s*\([^)]*\)|""(?:[^""]|"""")*""|\w+|\S", RegexOptions.IgnoreCase)]
    private static partial Regex Token();

    private FileType? Read(int depth)
    {
        string word = tokens.TryDequeue(out string? token) && depth < MaxDepth ? token.ToLowerInvariant() : "";
        if (!Accept("<"))
        {
            return DataTypes.Named(word) is { } type and not DataType.Vector ? FileType.Of(type) : null;
        }

        List<FileType> parts = [];
        do
        {
            string name = word == "struct" ? ReadName() : "";
            if (Read(depth + 1) is not { } part || (name.Length > 0 && parts.Exists(earlier => earlier.Name == name)))
            {
                return null;
            }

            parts.Add(part with { Name = name });
        }
        while (Accept(","));
        return !Accept(">") ? null : (word, parts) switch
        {
            ("list", [var item]) => FileType.ListOf(item),
            ("struct", _) => new FileType("+s") { Children = [.. parts] },
            ("map", [var key, var value]) => new FileType("+m") { Children = [Entries(key, value)] },
            _ => null,
        };
    }

    private static FileType Entries(FileType key, FileType value) => new("+s")
    {
        Name = "entries",
        IsNullable = false,
        Children = [key with { Name = "key", IsNullable = false }, value with { Name = "value" }],
    };

    private string ReadName()
    {
        string name = tokens.TryDequeue(out string? token) ? token : "";
        Accept(":");
        return name is ['"', .. var inside, '"'] ? inside.Replace("\"\"", "\"", StringComparison.Ordinal) : name;
    }

    private bool Accept(string symbol) => tokens.TryPeek(out string? next) && next == symbol && tokens.TryDequeue(out _);
}
