using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams.Watches;

/// <summary>Watches a column for values that the normal rows never had.</summary>
[Stored("CategoryWatch")]
internal sealed class CategoryWatch
{
    private const int MaxNormalValues = 500, MaxValues = 1000, MaxValueLength = 200;

    // A value that the normal rows lack is news at once, unless they suggest that such values come more often than this.
    private const double MaxRareRate = 2e-5;

    // Otherwise, unknown values must fill this share of a block, and five times their usual share.
    private const double MinShare = 0.2, ShareFactor = 5;

    [Stored("known")] private readonly TextDictionary known;
    [Stored("enough")] private readonly int enough;
    [Stored("flood")] private readonly Episode flood = new();
    [Stored("unknownInBlock")] private int unknownInBlock;

    private CategoryWatch(TextDictionary known, int enough) => (this.known, this.enough) = (known, enough);

    /// <summary>Null for a column of ids or of prose.</summary>
    public static CategoryWatch? Of(Column normal)
    {
        KeyValuePair<string, int>[] counts = [.. Enumerable.Range(0, normal.Length).Select(normal.GetValue).OfType<object>()
            .CountBy(CategoryEncoder.NameOf)];

        // By Good and Turing, the share of the values that occur once is the chance of a new one.
        double rate = (double)counts.Count(value => value.Value == 1) / normal.Length;
        return counts.Length is 0 or > MaxNormalValues || ShareFactor * rate > 1 - MinShare
            || counts.Any(value => value.Key.Length > MaxValueLength)
            ? null
            : new CategoryWatch(
                TextDictionary.Of(counts.Select(value => value.Key)),
                rate <= MaxRareRate ? 1 : (int)Math.Ceiling((MinShare + (ShareFactor * rate)) * ColumnWatches.BlockRows));
    }

    /// <summary>Takes some rows within one block.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Add(Column column, int start, int count, WatchLog log)
    {
        for (int row = start; row < start + count; row++)
        {
            ReadOnlySpan<byte> value = column is TextColumn texts ? texts[row]
                : column.GetValue(row) is { } other ? Encoding.UTF8.GetBytes(CategoryEncoder.NameOf(other))
                : [];
            if (column.IsNull(row) || known.Find(value) >= 0 || ++unknownInBlock < enough)
            {
                continue;
            }

            // Each value is reported once. Where new ones keep coming, the first stands for them all.
            long at = log.FirstRow + row - start + 1;
            bool hasRoom = known.Count < MaxValues && value.Length <= MaxValueLength;
            if (flood.Note(at) == 0 || (enough == 1 && unknownInBlock == 1 && hasRoom))
            {
                log.Add(new(at, at - enough, ChangeKind.Category, null, Display.Cut(Encoding.UTF8.GetString(value), MaxValueLength)));
            }

            if (hasRoom)
            {
                known.Intern(value);
            }
        }
    }

    public void EndBlock() => unknownInBlock = 0;
}
