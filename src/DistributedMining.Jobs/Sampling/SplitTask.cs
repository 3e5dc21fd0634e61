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
internal sealed record PrioritySplit(PrioritySampler Sampler, StratumIndex Strata, Broadcast<Priority>[] Cuts) : SplitDesign
{
    public override int[] PartsOf(ShardRows rows)
    {
        long[] numbers = SampleColumns.RowNumbers(rows);
        int[] strata = Strata.Of(rows), parts = new int[rows.RowCount];
        RowRandom random = Sampler.Random;
        foreach (Broadcast<Priority> cut in Cuts)
        {
            ReadOnlySpan<Priority> last = cut.Open(rows.Context);
            for (int row = 0; row < parts.Length; row++)
            {
                parts[row] += new Priority(random.Bits(numbers[row]), numbers[row]).CompareTo(last[strata[row]]) > 0 ? 1 : 0;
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
internal sealed record ListedSplit(StratumIndex Groups, Broadcast<int> Parts) : SplitDesign
{
    /// <summary>Assigns whole keys within strata. A key whose rows lie in several strata counts in the one that has most of them.</summary>
    /// <param name="groups">The table grouped by the key and then by the strata's columns.</param>
    /// <param name="keyType">The type of the key's column.</param>
    /// <param name="shares">The parts' shares.</param>
    /// <param name="job">The job.</param>
    public static ListedSplit PartitionKeys(Strata groups, ColumnType keyType, double[] shares, JobContext job)
    {
        long seed = job.Seed;
        TextDictionary keys = new(), strata = new();
        var hasher = new KeyHasher(keyType, seed, dayFirst: null);
        var cells = Enumerable.Range(0, groups.Count).Select(group =>
        {
            ReadOnlySpan<byte> bytes = groups.Keys[group];
            int length = RowKeys.FirstLength(bytes);
            int key = keys.Intern(hasher.Canonical(bytes[..length]));
            return (Key: key, Stratum: strata.Intern(bytes[length..]), Rows: groups.Sizes[group]);
        }).ToArray();
        int[] partOfKey = new int[keys.Count], largest = new int[keys.Count];
        Array.Fill(largest, -1);
        for (int group = 0; group < cells.Length; group++)
        {
            ref int best = ref largest[cells[group].Key];
            best = best < 0 || cells[group].Rows > cells[best].Rows ? group : best;
        }

        var rounding = new RowRandom(seed, "split rounding");
        (int Stratum, ulong Hash, int Key)[] order =
            Array.ConvertAll(
                largest, group => (cells[group].Stratum, RowKeys.Hash(keys.Entries[cells[group].Key], seed), cells[group].Key));
        Array.Sort(order);
        for (int start = 0, end = 0; start < order.Length; start = end)
        {
            while (end < order.Length && order[end].Stratum == order[start].Stratum)
            {
                end++;
            }

            long[] cuts = Apportionment.RandomCuts(end - start, shares, rounding.Uniform(order[start].Stratum));
            for (int place = 0; place < end - start; place++)
            {
                partOfKey[order[start + place].Key] = cuts.Count(cut => cut <= place);
            }
        }

        return new ListedSplit(StratumIndex.Build(groups, job), job.Broadcast(Array.ConvertAll(cells, cell => partOfKey[cell.Key])));
    }

    public override int[] PartsOf(ShardRows rows)
    {
        ReadOnlySpan<int> partOfGroup = Parts.Open(rows.Context);
        int[] parts = Groups.Of(rows);
        foreach (ref int groupThenPart in parts.AsSpan())
        {
            groupThenPart = partOfGroup[groupThenPart];
        }

        return parts;
    }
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
        var column = new TextColumn(DataType.Text, entries.Offsets, entries.Bytes, PackedIntegers.Of<int>(parts));
        return new SplitShard(Shape.Write(context, rows, null, column), [.. Names.Select((_, part) => (long)parts.AsSpan().Count(part))]);
    }
}
