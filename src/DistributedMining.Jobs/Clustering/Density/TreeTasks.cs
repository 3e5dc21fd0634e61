using System.Runtime.InteropServices;
using DistributedMining.Core;
using DistributedMining.Core.Clustering.Density;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Clustering.Density;

/// <summary>The leaves of a tree that start within some places.</summary>
internal sealed record PlaceRange(int Start, int End) : IShardInput
{
    public string Key => FormattableString.Invariant($"places-{Start}-{End}");
}

/// <summary>A k-d tree of all the points, which every silo maps.</summary>
internal sealed record SharedTree(
    Broadcast<KdTree.Node> Nodes, Broadcast<double> Boxes, Broadcast<double> Tiles, int Dimension, bool IsManhattan)
{
    public TreeView Open(TaskContext context) => new(Nodes.Open(context), Boxes.Open(context), Tiles.Open(context), Dimension, IsManhattan);
}

/// <summary>A task on some leaves, for either norm.</summary>
internal abstract record LeafTask<TOutput>(SharedTree Tree) : IShardTask<PlaceRange, TOutput>
{
    public TOutput Run(PlaceRange range, TaskContext context)
    {
        TreeView tree = Tree.Open(context);
        List<int> leaves = tree.Leaves(range.Start, range.End);
        context.Reserve(96L * TreeView.MaxLeaf * leaves.Count);
        IEnumerable<int> watched = leaves.Where(_ => !context.Cancellation.IsCancellationRequested);
        TOutput output = Tree.IsManhattan ? Run<AbsoluteNorm>(tree, watched, context) : Run<SquaredNorm>(tree, watched, context);
        context.Cancellation.ThrowIfCancellationRequested();
        return output;
    }

    protected abstract TOutput Run<TNorm>(TreeView tree, IEnumerable<int> leaves, TaskContext context)
        where TNorm : INorm;
}

/// <summary>The points' core costs, up to a limit.</summary>
internal sealed record CoreTask(SharedTree Tree, int K, double Limit) : LeafTask<double[]>(Tree)
{
    protected override double[] Run<TNorm>(TreeView tree, IEnumerable<int> leaves, TaskContext context)
    {
        List<double> cores = [];
        var search = new CoreSearch<TNorm>(tree, K);
        foreach (int leaf in leaves)
        {
            search.Add(leaf, Limit, cores);
        }

        return [.. cores];
    }
}

/// <summary>The core costs of a tree's points, and the least in each node.</summary>
internal sealed record SharedCores(Broadcast<double> OfPoints, Broadcast<double> OfNodes)
{
    public Labelling Open(TaskContext context) => new() { Cores = OfPoints.Open(context), NodeCores = OfNodes.Open(context) };
}

/// <summary>One round of Borůvka's method: for each component of these points, an edge that beats its bound, if they have one.</summary>
internal sealed record EdgeTask(
    SharedTree Tree, SharedCores Cores, Broadcast<int> Components, Broadcast<int> NodeComponents, Broadcast<double> Bounds)
    : LeafTask<WeightedEdge[]>(Tree)
{
    /// <summary>Names this growing of a forest. A resumed job grows another, whose ties may fall otherwise.</summary>
    public required string Forest { get; init; }
    protected override WeightedEdge[] Run<TNorm>(TreeView tree, IEnumerable<int> leaves, TaskContext context)
    {
        // Floors only spare work, and hold in this round and all later ones.
        List<double> floors = context.Take<List<double>>(Forest) ?? [];
        Dictionary<int, WeightedEdge> found = [];
        ReadOnlySpan<double> bounds = Bounds.Open(context);
        var search = new EdgeSearch<TNorm>(
            tree, Cores.Open(context) with { Components = Components.Open(context), NodeComponents = NodeComponents.Open(context) });
        foreach ((int at, int leaf) in leaves.Index())
        {
            CollectionsMarshal.SetCount(floors, Math.Max(floors.Count, (at + 1) * TreeView.MaxLeaf));
            search.Improve(leaf, CollectionsMarshal.AsSpan(floors).Slice(at * TreeView.MaxLeaf, TreeView.MaxLeaf), bounds, found);
        }

        context.Keep(Forest, floors, 8L * floors.Capacity);
        return [.. found.Values];
    }
}

/// <summary>For each point its own place if it is a core point, or else that of the nearest within the radius, or -1.</summary>
internal sealed record AnchorTask(SharedTree Tree, SharedCores Cores, Broadcast<int> Numbers, double Limit) : LeafTask<int[]>(Tree)
{
    protected override int[] Run<TNorm>(TreeView tree, IEnumerable<int> leaves, TaskContext context)
    {
        (List<int> anchors, double[] point) = ([], new double[tree.Dimension]);
        Labelling known = Cores.Open(context);
        ReadOnlySpan<int> numbers = Numbers.Open(context);
        foreach (int leaf in leaves)
        {
            for (int place = tree.Nodes[leaf].Start; place < tree.Nodes[leaf].End; place++)
            {
                tree.CopyPoint(place, point);
                anchors.Add(known.Cores[place] < Limit ? place : BorderSearch.NearestCore<TNorm>(tree, known, numbers, point, Limit));
            }
        }

        return [.. anchors];
    }
}
