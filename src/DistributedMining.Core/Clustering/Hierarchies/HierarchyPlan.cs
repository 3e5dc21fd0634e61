using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>A tree and its cut.</summary>
/// <param name="Tree">Of the rows if <paramref name="Rule"/> lists them, and otherwise of micro-clusters.</param>
/// <param name="Rule">For the rows that were clustered.</param>
/// <param name="Exemplars">For new rows; null for a tree from a matrix.</param>
/// <param name="Silhouette">Of a tree from a matrix, which has no points to measure later.</param>
internal sealed record TreeFit(Dendrogram Tree, ClusterRule Rule, ExemplarRule? Exemplars, SilhouetteScore? Silhouette = null)
{
    public bool IsExact => Rule is ListedRule;
}

/// <summary>
/// All of hierarchical clustering. A table within the limit is read whole by one task; a larger one is first reduced by k-means.
/// </summary>
internal sealed record HierarchyPlan(Linkage Linkage)
{
    // Micro-clusters only have to be small, so a few rounds do.
    private const int MicroClusterRounds = 4;
    private const double MicroClusterTolerance = 1e-3;

    public const int DefaultExactRows = 120_000;

    /// <summary>The most rows whose distances are held in a matrix, which then takes 1.6 GB.</summary>
    public const int MaxMatrixRows = 20_000;

    private const int MicroClusters = 4000, MaxModelCells = 4_000_000, MaxExactCells = 200_000_000;

    public int? Clusters { get; init; }

    public double? Height { get; init; }

    public string? IdColumn { get; init; }

    /// <summary>Whether the tree keeps its leaves' values, for a file that shows them.</summary>
    public bool KeepsValues { get; init; }

    /// <summary>Whether the leaves get captions for a report.</summary>
    public bool HasCaptions { get; init; }

    public int ExactRows { get; init; } = DefaultExactRows;

    public int Limit(PointTable table) =>
        Math.Min(Math.Min(ExactRows, MaxExactCells / table.Dimension), TreeBuilder.NeedsMatrix(Linkage, table.Distance)
            ? MaxMatrixRows
            : int.MaxValue);

    public async Task<TreeFit> FitAsync(PointTable table)
    {
        KMeansPlan.RequireRows(table, Clusters ?? 1);
        if (table.Count <= Limit(table))
        {
            table.Runner.Report("building the tree", 0);
            return (await table.Runner.ComputeAsync(new OfRows(this, table.Space, (int)table.Count)))[0];
        }

        long wanted = Math.Max(Math.Min(MicroClusters, MaxModelCells / 2 / table.Dimension), 2L * (Clusters ?? 1));
        int count = (int)Math.Min(table.Count, Math.Max(Math.Min(wanted, ExactRows), Clusters ?? 1));
        var lloyd = new Lloyd(MicroClusterRounds, MicroClusterTolerance);
        CenterFit micro = (await new KMeansPlan(KMeansInit.KMeansPlusPlus, 1, lloyd).FitAsync(table, count)).Fit;
        double[] weights = await ClusterReport.WeighAsync(table, new CenterRule(micro.Set));
        table.Runner.Report("building the tree", 0);
        return (await table.Runner.ComputeAsync(new OfMicroClusters(this, table.Space, micro.Centers, weights)))[0];
    }

    /// <summary>Each leaf's cluster.</summary>
    public (int[] Labels, int Count) Cut(Dendrogram tree)
    {
        double? height = tree.Leaves.Similarity is { } top ? top - Height : Height;
        int count = Math.Min(tree.LeafCount, Clusters ?? (height is null ? tree.CountAtWidestGap() : tree.CountAt(height.Value)));
        return (tree.Cut(count), count);
    }

    /// <summary>A gene table names its rows in its first column of text, after any GID from an earlier clustering.</summary>
    public static string? NameColumnIn(Schema schema) =>
        schema.Fields.FirstOrDefault(field => field.Type == ColumnType.Text && field.Name != "GID")?.Name;

    public string? IdIn(Schema schema) => IdColumn ?? (KeepsValues ? NameColumnIn(schema) : null);

    /// <summary>The leaves of a table that one task reads whole.</summary>
    public TreeLeaves Describe(IEnumerable<IRowSource> shards, FeatureSpace space, long[] rows, double[] weights)
    {
        space = space.InSourceUnits with { IsCached = false };
        Schema schema = shards.First().Schema;
        string? id = IdIn(schema);
        return new TreeLeaves(rows)
        {
            Names = id is null ? null : Texts(id),
            Captions = id is null && HasCaptions && NameColumnIn(schema) is { } names
                ? Array.ConvertAll(Texts(names), name => Display.Cut(name, 40))
                : null,
            Descriptions = KeepsValues && schema.IndexOf("NAME") >= 0 ? Texts("NAME") : null,
            Values = KeepsValues ? PointSample.ReadAll(shards, space, rows.Length).Points : null,
            Features = KeepsValues ? space.Names() : [],
            Weights = KeepsValues ? weights : null,
            FeatureWeights = space.Distance.ColumnWeights,
        };

        string[] Texts(string column) => [.. shards.SelectMany(source => PointShard.Run(source, space, shard =>
        {
            var labels = new RowLabels(shard, column);
            return Array.ConvertAll(labels.Codes, code => code < 0 ? "" : labels.Names[code]);
        }))];
    }

    private sealed record OfRows(HierarchyPlan Plan, FeatureSpace Space, int Count) : IWork<TreeFit>
    {
        public TreeFit Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            workspace.Reserve(TreeBuilder.BytesFor(Count, Space.Dimension, Plan.Linkage, Space.Distance));
            PointSample all = PointSample.ReadAll(shards, Space, Count);
            Dendrogram tree = TreeBuilder.FromPoints(all.Points, all.Weights, Space.Distance, Plan.Linkage, workspace);
            tree.Leaves = Plan.Describe(shards, Space, all.Rows, all.Weights);
            (int[] labels, int count) = Plan.Cut(tree);

            // A model keeps every row while they are few enough, and otherwise evenly spaced ones of each cluster.
            int step = 1 + (all.Points.Values.Length / MaxModelCells);
            int[] seen = new int[count];
            int[] kept = [.. Enumerable.Range(0, Count).Where(leaf => seen[labels[leaf]]++ % step == 0)];
            var exemplars =
                new ExemplarRule(new CenterSet(all.Points.Take(kept), Space.Distance), [.. kept.Select(leaf => labels[leaf])], count);
            return new TreeFit(tree, new ListedRule(all.Rows, labels, count), exemplars);
        }
    }

    private sealed record OfMicroClusters(HierarchyPlan Plan, FeatureSpace Space, Matrix Centers, double[] Weights) : IWork<TreeFit>
    {
        public TreeFit Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            Distance whole = Space.Distance with { HasGaps = false };
            workspace.Reserve(TreeBuilder.BytesFor(Centers.Count, Centers.Dimension, Plan.Linkage, whole));
            Dendrogram tree = TreeBuilder.FromPoints(Centers, Weights, whole, Plan.Linkage, workspace);
            tree.Leaves = new TreeLeaves([.. Enumerable.Range(0, Centers.Count).Select(leaf => (long)leaf)])
            {
                Values = Plan.KeepsValues ? Space.Restore(Centers) : null,
                Features = Plan.KeepsValues ? Space.Names() : [],
                Weights = Weights,
            };
            (int[] labels, int count) = Plan.Cut(tree);
            int[] byWeight = [.. Enumerable.Range(0, labels.Length).GroupBy(leaf => labels[leaf])
                .OrderByDescending(cluster => cluster.Sum(leaf => Weights[leaf])).Select(cluster => cluster.Key)];
            int[] ranks = [.. Enumerable.Range(0, count).OrderBy(rank => byWeight[rank])];
            var rule = new ExemplarRule(new CenterSet(Centers, Space.Distance), [.. labels.Select(label => ranks[label])], count);
            return new TreeFit(tree, rule, rule);
        }
    }
}
