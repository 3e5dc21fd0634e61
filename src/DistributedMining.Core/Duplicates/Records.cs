using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// A document's number is its partition, a run of rows within one shard, and its row there. Numbers rise in the order in which
/// documents are taken, and those of a corpus come first.
/// </summary>
internal static class Doc
{
    public const long None = long.MaxValue;

    public static long At(int partition, int row) => ((long)partition << 32) | (uint)row;

    public static int Partition(long doc) => (int)(doc >> 32);

    public static int Row(long doc) => (int)doc;

    /// <summary>
    /// Sorts numbers in place, and cuts them into the runs that agree in their upper half, as one partition's documents do.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static List<long[]> Runs(long[] docs)
    {
        Array.Sort(docs);
        List<long[]> runs = [];
        for (int start = 0, end = 0; start < docs.Length; start = end)
        {
            while (end < docs.Length && Partition(docs[end]) == Partition(docs[start]))
            {
                end++;
            }

            runs.Add(docs[start..end]);
        }

        return runs;
    }
}

/// <summary>Why a document is in a bucket: to be found by later ones, to find earlier ones, or both.</summary>
[Flags]
internal enum Role
{
    None = 0,
    Member = 1,
    Asker = 2,
    Both = Member | Asker,
}

/// <summary>A record that goes to the range of its key.</summary>
internal interface IKeyed
{
    ulong Key { get; }
}

/// <summary>A row of some partition in a bucket.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly struct Posting(ulong key, int row, Role role) : IKeyed
{
    private readonly int rowAndRole = (row << 2) | (int)role;

    public ulong Key { get; } = key;

    public int Row => rowAndRole >> 2;

    public Role Role => (Role)(rowAndRole & 3);

    public bool Is(Role role) => (rowAndRole & (int)role) != 0;
}

/// <summary>
/// What one bucket has for a row: a run of the members that come with it. If the budget cut the run short,
/// <paramref name="Horizon"/> is the first member left out, or else <see cref="Doc.None"/>.
/// </summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct CandidateRun(int Row, int Start, int Count, long Horizon);

/// <summary>A row that shares a hot bucket, and whether it has more to find there.</summary>
internal readonly record struct HotBucketRow(int Row, Role Role);

/// <summary>A verified pair, kept at the partition of its later document.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct Edge(int Row, long Earlier, double Similarity);

/// <summary>A document that shares the fate of an earlier one: a copy of it, or in its connected group.</summary>
internal readonly record struct Link(long Later, long Earlier);

/// <summary>The document that removes this one, or a negative number for why there is none.</summary>
internal readonly record struct Decision(long Keeper, double Similarity)
{
    public static Decision Kept => new(-1, 0);

    /// <summary>More of its candidates, or of an earlier match's, have to be compared first.</summary>
    public static Decision Open => new(-2, 0);

    /// <summary>It waits for the decision on a document that another task resolves.</summary>
    public static Decision Pending => new(-3, 0);

    public bool IsRemoved => Keeper >= 0;

    public bool IsKept => Keeper == Kept.Keeper;

    public bool IsOpen => Keeper == Open.Keeper;

    public bool IsPending => Keeper == Pending.Keeper;
}
