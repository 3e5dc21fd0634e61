using System.IO.Hashing;
using System.Numerics;
using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Sampling;

/// <summary>Finds rows' strata, by a hash table that tasks read in place.</summary>
/// <param name="Columns">The columns that make the strata.</param>
/// <param name="Offsets">Where each stratum's key begins.</param>
/// <param name="Keys">The keys, end to end.</param>
/// <param name="Slots">A stratum plus one, or zero, with linear probing.</param>
internal sealed record StratumIndex(int[] Columns, Broadcast<int> Offsets, Broadcast<byte> Keys, Broadcast<int> Slots)
{
    public static StratumIndex Build(Strata strata, StageContext job)
    {
        int[] slots = new int[BitOperations.RoundUpToPowerOf2((uint)(2 * strata.Count) + 1)];
        for (int stratum = 0; stratum < strata.Keys.Count; stratum++)
        {
            int place = FirstPlace(strata.Keys[stratum], slots.Length);
            while (slots[place] != 0)
            {
                place = (place + 1) & (slots.Length - 1);
            }

            slots[place] = stratum + 1;
        }

        return new StratumIndex(strata.Columns, job.Broadcast(strata.Keys.Offsets), job.Broadcast(strata.Keys.Bytes), job.Broadcast(slots));
    }

    /// <summary>Each row's stratum. The rows are of the table whose strata were counted.</summary>
    public int[] Of(ShardRows rows)
    {
        int[] strata = new int[rows.RowCount];
        var rowKeys = new RowKeys([.. Columns.Select(rows.Column)]);
        ReadOnlySpan<int> offsets = Offsets.Open(rows.Context), slots = Slots.Open(rows.Context);
        ReadOnlySpan<byte> keys = Keys.Open(rows.Context);
        for (int row = 0; row < strata.Length && Columns.Length > 0; row++)
        {
            ReadOnlySpan<byte> key = rowKeys[row];
            int place = FirstPlace(key, slots.Length);
            while (!key.SequenceEqual(keys[offsets[slots[place] - 1]..offsets[slots[place]]]))
            {
                place = (place + 1) & (slots.Length - 1);
            }

            strata[row] = slots[place] - 1;
        }

        return strata;
    }

    private static int FirstPlace(ReadOnlySpan<byte> key, int slots) => (int)XxHash3.HashToUInt64(key) & (slots - 1);
}
