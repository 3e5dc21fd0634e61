using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>
/// A minimum spanning forest of a tree's points between the rounds of Borůvka's method. Which of equally light edges it takes may vary,
/// but the points that edges up to any weight connect do not.
/// </summary>
internal sealed class BoruvkaForest(KdTree.Node[] nodes, int count, double limit)
{
    public List<WeightedEdge> Edges { get; } = new(count);

    /// <summary>By place, numbered from 0.</summary>
    public int[] Components { get; } = [.. Enumerable.Range(0, count)];

    /// <summary>For each component, the weight that an edge must beat: the limit, or that of an edge which is known to leave it.</summary>
    public double[] Bounds { get; private set; } = [.. Enumerable.Repeat(limit, count)];

    /// <summary>The edges behind the bounds.</summary>
    private List<WeightedEdge> Spare { get; set; } = [];

    /// <summary>A value for each node, from those of its points.</summary>
    [MethodImpl(Lanes.Hot)]
    public static T[] Summarize<T>(KdTree.Node[] nodes, T[] values, Func<ReadOnlySpan<T>, T> join)
    {
        var summaries = new T[nodes.Length];
        for (int node = nodes.Length - 1; node >= 0; node--)
        {
            summaries[node] = nodes[node].IsLeaf
                ? join(values.AsSpan(nodes[node].Start..nodes[node].End))
                : join([summaries[node + 1], summaries[nodes[node + 1].After]]);
        }

        return summaries;
    }

    public int[] NodeComponents() => Summarize(nodes, Components, own => own.ContainsAnyExcept(own[0]) ? Labelling.Mixed : own[0]);

    /// <summary>Joins each component along its lightest edge, and says whether another round may join more.</summary>
    [MethodImpl(Lanes.Hot)]
    public bool Join(IEnumerable<WeightedEdge[]> found)
    {
        WeightedEdge[] offered = [.. Spare, .. found.SelectMany(edges => edges)];
        (var sets, int before) = (new DenseUnionFind(Bounds.Length), Edges.Count);
        foreach (int edge in Lightest(offered, Bounds.Length))
        {
            if (edge >= 0 && sets.Union(Components[offered[edge].From], Components[offered[edge].To]))
            {
                Edges.Add(offered[edge]);
            }
        }

        (int[] numbers, int left) = (new int[Bounds.Length], 0);
        for (int component = 0; component < numbers.Length; component++)
        {
            numbers[component] = sets.Find(component) == component ? left++ : -1;
        }

        foreach (ref int component in Components.AsSpan())
        {
            component = numbers[sets.Find(component)];
        }

        int[] lightest = Lightest(offered, left);
        Spare = [.. lightest.Where(edge => edge >= 0).Select(edge => offered[edge])];
        Bounds = Array.ConvertAll(lightest, edge => edge < 0 ? limit : offered[edge].Weight);
        return left > 1 && Edges.Count > before;
    }

    /// <summary>For each component the lightest edge that leaves it, or -1.</summary>
    [MethodImpl(Lanes.Hot)]
    private int[] Lightest(WeightedEdge[] edges, int components)
    {
        int[] lightest = new int[components];
        Array.Fill(lightest, -1);
        for (int edge = 0; edge < edges.Length; edge++)
        {
            (int from, int to) = (Components[edges[edge].From], Components[edges[edge].To]);
            foreach (int end in from == to ? [] : (ReadOnlySpan<int>)[from, to])
            {
                lightest[end] = lightest[end] < 0 || edges[edge].Weight < edges[lightest[end]].Weight ? edge : lightest[end];
            }
        }

        return lightest;
    }
}
