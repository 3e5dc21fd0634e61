using DistributedMining.Core.Clustering;
using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Jobs.Reports;

/// <summary>For the jobs that fit or apply a model: a sample of the source, with what the model says of each row.</summary>
internal sealed class PredictionCollector : ReportCollector<JobResult>
{
    protected override async Task<Evidence> GatherAsync(JobResult result, Evidence evidence, ReportSampler sampler)
    {
        if (result.Listed is var (space, columns))
        {
            string? label = evidence.Options is ReduceOptions reduce ? reduce.Label : null;
            return evidence with { Source = await sampler.PointsAsync(sampler.Source, space, columns, label), Space = space.ForModel };
        }

        (Model? model, PredictionChoice choice) = (result, evidence.Options) switch
        {
            (ClusteringResult clusters, _) => (clusters.Learnt, new PredictionChoice()),
            (TopicsResult topics, _) => (topics.Model, new PredictionChoice()),
            (_, PredictOptions predict) => (predict.Model, new PredictionChoice(false, predict.Missing, predict.Text)),
            _ => (null, new PredictionChoice()),
        };
        return model is null ? evidence : evidence with { Source = await sampler.PredictedAsync(model, choice) };
    }
}

/// <summary>The values for the heat map beside a tree.</summary>
internal sealed class BranchCollector : ReportCollector<HierarchyResult>
{
    private const int MaxLeavesEach = 30, MaxFeatures = 80;

    protected override async Task<Evidence> GatherAsync(HierarchyResult result, Evidence evidence, ReportSampler sampler)
    {
        Branch[] branches = TreeTop.Of(result.Tree);
        FeatureSpace space = result.Learnt?.Space.Plain
            ?? new FeatureSpace([.. result.Features.Select(name => sampler.Source.Schema[sampler.Source.Schema.Require(name)])]);
        int each = result.Learnt is null ? 1 : Math.Clamp(ReportSampler.MaxValues / branches.Length / space.Dimension, 1, MaxLeavesEach);
        int[][] chosen = [.. branches.Select(branch => EvenlySpaced(branch.Leaves, each))];
        int[] leaves = [.. chosen.SelectMany(own => own)];
        Matrix points = result.Exact
            ? await PointSample.FetchAsync(
                sampler.Job, space, Array.ConvertAll(leaves, leaf => result.Tree.Leaves.Rows[leaf]))
            : result.Learnt!.Space.Restore(((ExemplarRule)result.Learnt.Rule).Exemplars.Centers.Take(leaves));
        return evidence with { Branches = result.Learnt is null ? Between(points, leaves) : Means(points, chosen, space.Names(), each) };
    }

    private static int[] EvenlySpaced(int[] leaves, int most) => leaves.Length <= most ? leaves
        : [.. Enumerable.Range(0, most).Select(i => leaves[(int)(((2L * i) + 1) * leaves.Length / (2 * most))])];

    /// <summary>Either triangle of a matrix may be blank, and its diagonal means nothing.</summary>
    private static BranchValues Between(Matrix rows, int[] leaves) => new([], new Matrix(leaves.Length, [.. leaves.SelectMany((_, i) =>
        leaves.Select((_, j) => i == j ? double.NaN : double.IsNaN(rows[i][leaves[j]]) ? rows[j][leaves[i]] : rows[i][leaves[j]]))]), 1);

    private static BranchValues Means(Matrix points, int[][] chosen, string[] names, int each)
    {
        var means = new Matrix(chosen.Length, names.Length);
        for (int branch = 0, start = 0; branch < chosen.Length; start += chosen[branch++].Length)
        {
            for (int j = 0; j < names.Length; j++)
            {
                means[branch][j] = Known(points, start, chosen[branch].Length, j).DefaultIfEmpty(double.NaN).Average();
            }
        }

        int[] kept = [.. Enumerable.Range(0, names.Length).OrderByDescending(Spread).Take(MaxFeatures).Order()];
        return new BranchValues(
            [.. kept.Select(j => names[j])], Matrix.Of(kept.Length, means.ToRows().Select(row => Array.ConvertAll(kept, j => row[j]))),
                each);

        double Spread(int feature)
        {
            double[] known = [.. Known(means, 0, means.Count, feature).DefaultIfEmpty()];
            double mean = known.Average();
            return known.Average(value => Math.Abs(value - mean));
        }
    }

    private static IEnumerable<double> Known(Matrix points, int start, int count, int feature) =>
        Enumerable.Range(start, count).Select(row => points[row][feature]).Where(double.IsFinite);
}
