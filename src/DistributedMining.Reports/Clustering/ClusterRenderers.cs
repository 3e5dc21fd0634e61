using DistributedMining.Core;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Models;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

internal sealed class KMeansRenderer : ReportRenderer<KMeansResult>
{
    protected override ReportSection Draw(KMeansResult result, Evidence evidence)
    {
        var figures = new ClusterFigures("k-means", result, evidence, ClusterMap.Of(evidence.Source, result.Model));
        bool isEuclidean = result.Model.Space.Distance.Metric == Metric.Euclidean;
        string error = isEuclidean ? "Sum of squared distances" : "Sum of distances";
        figures.Overview().Section
            .Fact(error, Display.Number(result.Sse, 6), result.Model.Space.Offsets is null ? null : "of standardised features")
            .Fact("Iterations", Display.Whole(result.Iterations), ClusterFigures.Ending(result.Converged))
            .Fact(
                "Runs that found it",
                result.Restarts > 1 ? $"{Display.Whole(result.BestFound)} of {Display.Whole(result.Restarts)}" : null);
        if (result.Candidates is { } candidates)
        {
            // Too few distinct rows leave fewer clusters than were asked for.
            int chosen = candidates.MaxBy(candidate => candidate.Silhouette ?? -1)!.K;
            figures.Section
                .Figure("The choice of k",
                    ClusterFigures.Choice(candidates.Select(each => (each.K, each.Silhouette)), chosen, "silhouette"),
                    "The k with the greatest silhouette is kept.")
                .Figure("Error by k",
                    ClusterFigures.Choice(candidates.Select(each => (each.K, (double?)each.Sse)), chosen, error.ToLowerInvariant()),
                    "More clusters lower the error anyway. A bend in the curve suggests a natural number.");
        }

        bool hasErrors = isEuclidean && !result.Model.Rule.IsSoft && result.History?.All(round => round.Score > 0) == true;
        return (hasErrors ? figures.Convergence(result.Iterations, "sum of squared distances", round => round.Score)
            : figures.Convergence(result.Iterations, "typical move of a centre", round => Math.Sqrt(round.Move / Weight(result))))
            .Centers("Centres", result.Centers);
    }

    private static double Weight(KMeansResult result) => result.WeightedSizes?.Sum() ?? result.RowCount;
}

internal sealed class MixtureRenderer : ReportRenderer<MixtureResult>
{
    protected override ReportSection Draw(MixtureResult result, Evidence evidence)
    {
        string title = evidence.Options is MixtureOptions { Family: MixtureFamily.Poisson } ? "Poisson mixture" : "Gaussian mixture";
        var figures = new ClusterFigures(title, result, evidence, ClusterMap.Of(evidence.Source, result.Model));
        figures.Overview().Section
            .Fact("Mean log-likelihood", Display.Number(result.MeanLogLikelihood, 6), $"BIC {Display.Number(result.Bic, 6)}")
            .Fact("Iterations", Display.Whole(result.Iterations), ClusterFigures.Ending(result.Converged))
            .Fact(
                "Runs that found it",
                result.Restarts > 1 ? $"{Display.Whole(result.BestFound)} of {Display.Whole(result.Restarts)}" : null);
        if (result.Candidates is { } candidates)
        {
            int chosen = candidates.MinBy(candidate => (candidate.Collapsed > 0, candidate.Bic))!.K;
            figures.Section.Figure(
                "The choice of k", ClusterFigures.Choice(candidates.Select(each => (each.K, (double?)each.Bic)), chosen, "BIC"),
                "The k with the least BIC is kept, unless one of its components has collapsed.");
        }

        ReportSection section = figures.Convergence(result.Iterations, "mean log-likelihood", round => round.Score)
            .Centers("Means", result.Means);
        ModelFigures.Certainty(section, evidence.Source);
        return section;
    }
}

internal sealed class MeanShiftRenderer : ReportRenderer<MeanShiftResult>
{
    protected override ReportSection Draw(MeanShiftResult result, Evidence evidence)
    {
        var map = ClusterMap.Of(evidence.Source, result.Model, result.Modes);
        return new ClusterFigures("Mean shift", result, evidence, map).Overview(map?.Cloud.IsFlat == false ? BasinMap.AddTo : null)
            .Centers("Modes", result.Modes)
            .Fact("Bandwidth", Display.Number(result.Bandwidth))
            .Fact("Rows that climbed", Display.Whole(result.Seeds),
                $"{Display.Count(result.Iterations, "step")}; {ClusterFigures.Ending(result.Converged)}")
            .Fact("Rows in no cluster", result.Noise > 0 ? Display.Whole(result.Noise) : null);
    }
}

internal sealed class CenterRowsRenderer : ReportRenderer<CenterRowsResult>
{
    protected override ReportSection Draw(CenterRowsResult result, Evidence evidence)
    {
        bool isKCenter = result.Model.Kind == ClusterKinds.KCenter;
        return new ClusterFigures(isKCenter ? "k-center" : "k-medoids", result, evidence, ClusterMap.Of(evidence.Source, result.Model))
            .Overview().Centers("The rows that are centres", result.Centers)
            .Fact(isKCenter ? "Greatest distance" : "Sum of distances", Display.Number(result.Cost, 6),
                isKCenter ? "within twice the least possible" : $"centres sought among {Display.Count(result.SearchedRows, "row")}")
            .Note($"The centres are the rows {Display.List([.. result.CenterRows.Select(row => Display.Value(row))], 20)}.");
    }
}

internal sealed class DensityClustersRenderer : ReportRenderer<DensityClusteringResult>
{
    protected override ReportSection Draw(DensityClusteringResult result, Evidence evidence)
    {
        var dbscan = result as DbscanResult;
        ReportSection section =
            new ClusterFigures(dbscan is null ? "HDBSCAN" : "DBSCAN", result, evidence, ClusterMap.Of(evidence, result.K))
            .Overview().Section
            .Fact("Noise", Display.Whole(result.Noise), Display.Percent((double)result.Noise / result.RowCount))
            .Fact("Radius", dbscan is null ? null : Display.Number(dbscan.Radius), Display.Count(dbscan?.CoreRows ?? 0, "core row"))
            .Fact("Recall of the neighbours", result.MeasuredRecall is { } recall ? Display.Fixed(recall, 3) : null);
        ModelFigures.Histogram(
            section, evidence.Source, "_probability", "How deep in its cluster a row lies", "probability", Scale.Percent);
        return section;
    }
}
