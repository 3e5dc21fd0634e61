using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

/// <summary>How often a column has each value. A shard gives only its commonest, so a rare value's count is a lower bound.</summary>
internal sealed class CategoryCounts : ISummary<CategoryCounts>
{
    private const int MaxPerShard = 4 * CategoryEncoder.MaxListed;

    private readonly Dictionary<string, long> counts = [];

    public long Nulls { get; private set; }

    public long Rows { get; private set; }

    public static CategoryCounts Of(Column column)
    {
        (var seen, List<long> times) = (new TextDictionary(), []);
        for (int row = 0; row < column.Length; row++)
        {
            if (!column.IsNull(row))
            {
                int value = seen.Intern(
                    column is TextColumn texts ? texts[row] : Encoding.UTF8.GetBytes(CategoryEncoder.NameOf(column.GetValue(row)!)));
                CollectionsMarshal.SetCount(times, seen.Count);
                times[value]++;
            }
        }

        var result = new CategoryCounts { Nulls = column.NullCount, Rows = column.Length };
        foreach (int value in Enumerable.Range(0, seen.Count).OrderByDescending(value => times[value]).Take(MaxPerShard))
        {
            result.counts[Encoding.UTF8.GetString(seen.Entries[value])] = times[value];
        }

        return result;
    }

    public bool HasMoreThan(int values) => counts.Count > values;

    public string[] Commonest(int most) => [.. counts
        .OrderByDescending(pair => pair.Value).ThenBy(pair => pair.Key, StringComparer.Ordinal).Take(most).Select(pair => pair.Key)];

    /// <summary>The share of all rows that have one of these values.</summary>
    public double ShareOf(IEnumerable<string> values) => (double)values.Sum(counts.GetValueOrDefault) / Math.Max(1, Rows);

    public CategoryCounts Merge(CategoryCounts other)
    {
        foreach ((string value, long count) in other.counts)
        {
            counts[value] = counts.GetValueOrDefault(value) + count;
        }

        (Nulls, Rows) = (Nulls + other.Nulls, Rows + other.Rows);
        return this;
    }
}
