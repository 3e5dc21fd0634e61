using System.Text.RegularExpressions;
using DistributedMining.Core.Serialization;
using static System.FormattableString;

namespace DistributedMining.Core.Tables;

/// <summary>A column's type in a Parquet, Arrow or array file, kept so that it can be written the same way.</summary>
/// <param name="Format">A format string of Arrow's C data interface, such as <c>i</c> or <c>tsn:UTC</c>.</param>
[Stored("FileType")]
internal sealed partial record FileType([Stored("Format")] string Format)
{
    public const string ExtensionKey = "ARROW:extension:name", JsonExtension = "arrow.json", UuidExtension = "arrow.uuid";

    /// <summary>Parquet's own interval, for which Arrow has no type: months, days and milliseconds.</summary>
    public const string ParquetInterval = "tiP";

    /// <summary>That of a column without values, which says nothing of its type.</summary>
    public static FileType Null { get; } = new("n");

    /// <summary>Of a member of a nested type.</summary>
    [Stored("Name")]
    public string Name { get; init; } = "";

    [Stored("IsNullable")]
    public bool IsNullable { get; init; } = true;

    /// <summary>A list's item, a struct's members, or the struct of a map's key and value.</summary>
    [Stored("Children")]
    public FileType[] Children { get; init; } = [];

    [Stored("Metadata")]
    public KeyValuePair<string, string>[] Metadata { get; init; } = [];

    /// <summary>Set if its texts were dictionary-coded.</summary>
    [Stored("Categories")]
    public Categories? Categories { get; init; }

    /// <summary>Whether a map's keys are sorted.</summary>
    [Stored("IsSorted")]
    public bool IsSorted { get; init; }

    /// <summary>Whether SQL made the list. A subscript then counts from 1, and otherwise from 0 as in JSON.</summary>
    [Stored("CountsFromOne", Default = false)]
    public bool CountsFromOne { get; init; }

    public string? Extension => Array.Find(Metadata, pair => pair.Key == ExtensionKey).Value;

    public bool IsNested => Format[0] == '+';

    /// <summary>The type in which its values are held, if they are within the limits of that.</summary>
    public DataType DataType => Format switch
    {
        "b" => DataType.Boolean,
        "c" or "C" or "s" or "S" or "i" or "I" or "l" or "L" => DataType.Integer,
        "e" or "f" => DataType.Float32,
        "g" => DataType.Double,
        ['d', ..] => DataTypes.Named($"decimal({string.Join(',', Format[2..].Split(',')[..2])})") ?? DataType.Double,
        ['t', 'd', _] => DataType.Date,
        ['t', 't', _] => DataType.Time,
        ['t', 's', _, ':', ..] => Format.Length > 4 ? DataType.TimestampTz : DataType.Timestamp,
        ['t', ..] => DataType.Interval,
        _ when IsNested || Extension == JsonExtension => DataType.Json,
        "z" or "Z" or "vz" or ['w', ..] when Extension != UuidExtension => DataType.Bytes,
        _ => DataType.Text,
    };

    /// <summary>As <c>exact_type</c> spells it.</summary>
    public string TypeName => Format switch
    {
        "+s" => $"struct<{string.Join(',', Children.Select(member => $"{Quoted(member.Name)}:{member.TypeName}"))}>",
        "+m" => $"map<{string.Join(',', Children[0].Children.Select(part => part.TypeName))}>",
        _ => IsNested ? $"list<{Children[0].TypeName}>" : DataType.Name,
    };

    /// <summary>The usual layout of a type that is not nested.</summary>
    public static FileType Of(DataType type) => new(type.Kind switch
    {
        DataType.Boolean => "b",
        DataType.Integer => "l",
        DataType.Double => "g",
        DataType.Float32 => "f",
        DataType.Decimal => Invariant($"d:{type.Precision},{type.Scale}"),
        DataType.Date => "tdD",
        DataType.Timestamp => "tsu:",
        DataType.TimestampTz => "tsu:UTC",
        DataType.Time => "ttu",
        DataType.Interval => "tDu",
        DataType.Bytes or DataType.HexBytes => "z",
        _ => "u",
    })
    {
        Metadata = type == DataType.Json ? [new(ExtensionKey, JsonExtension), new("ARROW:extension:metadata", "")] : [],
    };

    /// <summary>Lists of any length, or with a dimension vectors.</summary>
    public static FileType ListOf(FileType item, int dimension = 0) =>
        new(dimension == 0 ? "+l" : Invariant($"+w:{dimension}")) { Children = [item with { Name = "item" }] };

    /// <summary>The type that a path of keys and positions leads to; null if it is not known.</summary>
    public FileType? At(IEnumerable<string> path) => path.Aggregate((FileType?)this, (type, step) => type?.Format switch
    {
        "+s" => Array.Find(type.Children, member => member.Name == step)
            ?? Array.Find(type.Children, member => member.Name.Equals(step, StringComparison.OrdinalIgnoreCase)),
        "+m" => type.Children[0].Children[1],
        _ => type?.Children.FirstOrDefault(),
    });

    private static string Quoted(string name) =>
        PlainName().IsMatch(name) ? name : $"\"{name.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";

    [GeneratedRegex(@"^\w+\z")]
    private static partial Regex PlainName();
}

/// <summary>The dictionary of a categorical column.</summary>
/// <param name="IndexFormat">The format string of its codes.</param>
/// <param name="IsOrdered">Whether the order of its entries means something.</param>
/// <param name="First">The entries that the file began with, unless they were many.</param>
[Stored("Categories")]
internal sealed record Categories(
    [Stored("IndexFormat")] string IndexFormat, [Stored("IsOrdered")] bool IsOrdered, [Stored("First")] string[] First);
