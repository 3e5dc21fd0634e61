using DistributedMining.Core;
using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining;

/// <summary>One join of a tree, as a row of SciPy's linkage matrix. Leaves count from 0, and merge i makes the node leaves + i.</summary>
/// <param name="Left">The lower-numbered node.</param>
/// <param name="Right">The other.</param>
/// <param name="Height">Their distance.</param>
/// <param name="Size">The leaves below the new node.</param>
[Stored("TreeMerge")]
public readonly record struct TreeMerge(
    [Stored("Left")] int Left,
    [Stored("Right")] int Right,
    [Stored("Height")] double Height,
    [Stored("Size")] int Size);

/// <summary>A tree of clusters.</summary>
[Stored("Dendrogram")]
public sealed class Dendrogram
{
    [Stored("merges")] private readonly TreeMerge[] merges;

    /// <summary>Numbers the joins, which are in the order they were made.</summary>
    internal Dendrogram(List<Join> joins, bool mayFall)
    {
        int leaves = joins.Count + 1;
        merges = new TreeMerge[joins.Count];
        var clusters = new UnionFind();
        int[] nodeOfRoot = [.. Enumerable.Range(0, leaves)];
        for (int i = 0; i < merges.Length; i++)
        {
            (int a, int b) = (nodeOfRoot[clusters.Find(joins[i].A)], nodeOfRoot[clusters.Find(joins[i].B)]);
            clusters.Union(joins[i].A, joins[i].B);
            nodeOfRoot[clusters.Find(joins[i].A)] = leaves + i;

            // Rounding may put a join a hair below the last one.
            double height = mayFall || i == 0 ? joins[i].Height : Math.Max(joins[i].Height, merges[i - 1].Height);
            merges[i] = new TreeMerge(Math.Min(a, b), Math.Max(a, b), height, SizeOf(a) + SizeOf(b));
        }
    }

    /// <summary>The number of rows, or of micro-clusters if the tree is not exact.</summary>
    public int LeafCount => merges.Length + 1;

    /// <summary>In the order they were made.</summary>
    public IReadOnlyList<TreeMerge> Merges => merges;

    /// <summary>Each leaf's id, or its row number if no id column was named.</summary>
    public IReadOnlyList<string> LeafNames => Leaves.Names ?? [.. Leaves.Rows.Select(row => row.ToString(CultureInfo.InvariantCulture))];

    [Stored("Leaves")]
    internal TreeLeaves Leaves { get; set; } = null!;

    /// <summary>Each leaf's cluster when the tree is cut into so many. The largest is 0.</summary>
    public int[] Cut(int clusters)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(clusters, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(clusters, LeafCount);
        int[] tops = [.. Enumerable.Range(0, LeafCount + merges.Length)];
        for (int i = LeafCount - clusters - 1; i >= 0; i--)
        {
            tops[merges[i].Left] = tops[merges[i].Right] = tops[LeafCount + i];
        }

        Dictionary<int, int> ranks = tops.Take(LeafCount).Distinct().OrderByDescending(SizeOf).Index()
            .ToDictionary(top => top.Item, top => top.Index);
        return [.. tops.Take(LeafCount).Select(top => ranks[top])];
    }

    /// <summary>How many clusters the joins up to a height leave.</summary>
    public int CountAt(double height) => LeafCount - merges.TakeWhile(merge => merge.Height <= height).Count();

    /// <summary>The leaves from left to right.</summary>
    public int[] LeafOrder()
    {
        List<int> order = [];
        for (var open = new Stack<int>([(2 * LeafCount) - 2]); open.TryPop(out int node);)
        {
            if (node < LeafCount)
            {
                order.Add(node);
                continue;
            }

            open.Push(merges[node - LeafCount].Right);
            open.Push(merges[node - LeafCount].Left);
        }

        return [.. order];
    }

    /// <summary>The cut, into 2 to 20 clusters, across the longest stretch with no join.</summary>
    internal int CountAtWidestGap() => merges.Length < 2 ? LeafCount
        : Enumerable.Range(2, Math.Min(19, merges.Length - 1)).MaxBy(count => merges[^(count - 1)].Height - merges[^count].Height);

    private int SizeOf(int node) => node < LeafCount ? 1 : merges[node - LeafCount].Size;
}

/// <summary>What a tree's files say about its leaves.</summary>
/// <param name="Rows">Their row numbers, or the micro-clusters' own.</param>
[Stored("TreeLeaves")]
internal sealed record TreeLeaves([Stored("Rows")] long[] Rows)
{
    [Stored("Names")]
    public string[]? Names { get; init; }

    /// <summary>What a report calls leaves that have no <see cref="Names"/>.</summary>
    [Stored("Captions")]
    public string[]? Captions { get; init; }

    /// <summary>A gene table's <c>NAME</c> column.</summary>
    [Stored("Descriptions")]
    public string[]? Descriptions { get; init; }

    /// <summary>In the source's units, if they were asked for.</summary>
    [Stored("Values")]
    public Matrix? Values { get; init; }

    [Stored("Features")]
    public string[] Features { get; init; } = [];

    [Stored("Weights")]
    public double[]? Weights { get; init; }

    [Stored("FeatureWeights")]
    public double[]? FeatureWeights { get; init; }

    /// <summary>The similarity at height 0, where heights stand for similarities.</summary>
    [Stored("Similarity")]
    public double? Similarity { get; init; }
}
