using DistributedMining.Core.Randomness;
using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Sampling;

/// <summary>A rule by which each shard can tell, alone, its rows' parts.</summary>
internal abstract record SplitDesign
{
    public abstract int[] PartsOf(ShardRows rows);
}

/// <summary>
/// Cuts each stratum's random order. <paramref name="Cuts"/> has the last priority of every part but the last, in each stratum.
/// </summary>
internal sealed record PrioritySplit(PrioritySampler Sampler, Strata Strata, Priority[][] Cuts) : SplitDesign
{
    public override int[] PartsOf(ShardRows rows)
    {
        long[] numbers = SampleColumns.RowNumbers(rows);
        int[] strata = Strata.Of(rows.Column, rows.RowCount), parts = new int[rows.RowCount];
        RowRandom random = Sampler.Random;
        for (int row = 0; row < parts.Length; row++)
        {
            var priority = new Priority(random.Bits(numbers[row]), numbers[row]);
            while (parts[row] < Cuts.Length && priority.CompareTo(Cuts[parts[row]][strata[row]]) > 0)
            {
                parts[row]++;
            }
        }

        return parts;
    }
}

/// <summary>Cuts the range of the keys' hashes.</summary>
internal sealed record HashSplit(long Seed, int Column, ulong[] Cuts, bool? DayFirst) : SplitDesign
{
    public override int[] PartsOf(ShardRows rows) =>
        Array.ConvertAll(SampleColumns.KeyHashes(rows, Column, Seed, DayFirst),
            hash => Array.BinarySearch(Cuts, hash) is int place and < 0 ? ~place : Array.IndexOf(Cuts, hash));
}

/// <summary>Looks each row's group up.</summary>
internal sealed record ListedSplit(Strata Groups, int[] Parts) : SplitDesign
{
    /// <summary>Assigns whole keys within strata. A key whose rows lie in several strata counts in the one that has most of them.</summary>
    /// <param name="groups">The table grouped by the key and then by the strata's columns.</param>
    /// <param name="keyType">The type of the key's column.</param>
    /// <param name="shares">The parts' shares.</param>
    /// <param name="seed">The job's seed.</param>
    public static ListedSplit PartitionKeys(Strata groups, ColumnType keyType, double[] shares, long seed)
    {
        TextDictionary keys = new(), strata = new();
        var hasher = new KeyHasher(keyType, seed, dayFirst: null);
        var cells = Enumerable.Range(0, groups.Count).Select(group =>
        {
            ReadOnlySpan<byte> bytes = groups.Keys.Entries[group];
            int length = RowKeys.FirstLength(bytes);
            int key = keys.Intern(hasher.Canonical(bytes[..length]));
            return (Key: key, Stratum: strata.Intern(bytes[length..]), Rows: groups.Sizes[group]);
        }).ToArray();
        int[] partOfKey = new int[keys.Count];
        var rounding = new RowRandom(seed, "split rounding");
        foreach (var stratum in cells.GroupBy(cell => cell.Key).Select(key => key.MaxBy(cell => cell.Rows))
            .GroupBy(cell => cell.Stratum, cell => cell.Key))
        {
            int[] dealt = [.. stratum.OrderBy(key => RowKeys.Hash(keys.Entries[key], seed))];
            long[] cuts = Apportionment.RandomCuts(dealt.Length, shares, rounding.Uniform(stratum.Key));
            for (int place = 0; place < dealt.Length; place++)
            {
                partOfKey[dealt[place]] = cuts.Count(cut => cut <= place);
            }
        }

        return new ListedSplit(groups, [.. cells.Select(cell => partOfKey[cell.Key])]);
    }

    public override int[] PartsOf(ShardRows rows) => Array.ConvertAll(Groups.Of(rows.Column, rows.RowCount), group => Parts[group]);
}

internal sealed record SplitShard(SegmentFile? File, long[] PartRows);

internal sealed record SplitTask(SplitDesign Design, string[] Names, OutputShape Shape) : IShardTask<Shard, SplitShard>
{
    public SplitShard Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        context.Reserve(24L * shard.Rows);
        int[] parts = Design.PartsOf(rows);
        var names = new TextBuilder();
        Array.ForEach(Names, names.Append);
        var entries = (TextColumn)names.Build();
        var column = new TextColumn(ColumnType.Text, entries.Offsets, entries.Bytes, PackedIntegers.Of<int>(parts));
        return new SplitShard(Shape.Write(context, rows, null, column), [.. Names.Select((_, part) => (long)parts.AsSpan().Count(part))]);
    }
}
