using System.IO.Enumeration;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>The columns of a table, in order.</summary>
[Stored("Schema")]
internal sealed class Schema(IEnumerable<Field> fields)
{
    [NonSerialized]
    private Dictionary<string, int>? positions;

    [Stored("Fields")]
    public Field[] Fields { get; } = [.. fields];

    public int Count => Fields.Length;

    public Field this[int column] => Fields[column];

    /// <summary>The position of a column regardless of case and Unicode form, or -1.</summary>
    public int IndexOf(string name)
    {
        positions ??= Fields.Select((field, index) => KeyValuePair.Create(Names.Fold(field.Name), index))
            .DistinctBy(pair => pair.Key).ToDictionary();
        return positions.GetValueOrDefault(Names.Fold(name), -1);
    }

    /// <summary>As <see cref="IndexOf"/>, but a missing column is an error that suggests the nearest name.</summary>
    public int Require(string name) => IndexOf(name) is int column and >= 0 ? column : throw NoSuchColumn(name);

    /// <summary>The columns that a list of names and <c>*</c> patterns picks, each once, in the list's order.</summary>
    public int[] Match(IEnumerable<string> patterns) => [.. patterns.SelectMany(Match).Distinct()];

    /// <summary>Whether the columns have the same names and exact types.</summary>
    public bool IsSameAs(Schema other) =>
        Fields.SequenceEqual(other.Fields) && Fields.Zip(other.Fields).All(pair => pair.First.HasTypeOf(pair.Second));

    private int[] Match(string pattern)
    {
        if (IndexOf(pattern) is int exact and >= 0)
        {
            return [exact];
        }

        string glob = Names.Fold(pattern).Replace("\\", "\\\\", StringComparison.Ordinal).Replace("?", "\\?", StringComparison.Ordinal);
        int[] matches = [.. Enumerable.Range(0, Count)
            .Where(column => FileSystemName.MatchesSimpleExpression(glob, Names.Fold(Fields[column].Name), ignoreCase: false))];
        return matches.Length > 0 ? matches : throw NoSuchColumn(pattern);
    }

    private MiningException NoSuchColumn(string name) =>
        MiningException.NotFound($"There is no column '{name}'. {Names.Suggest(name, Fields.Select(field => field.Name))}");
}
