using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;
using DistributedMining.Jobs.Features;
using DistributedMining.Jobs.Models;

namespace DistributedMining.Jobs.Clustering;

/// <summary>What every way of clustering does before and after its own work.</summary>
internal sealed class ClusteringJob<TResult>
    where TResult : ClusteringResult
{
    private const double Opened = 0.05, Fitted = 0.9;
    private readonly ClusteringOptions<TResult> options;
    private readonly JobContext job;
    private readonly List<string> notices = [];

    /// <summary>Fails at once on a name or a column that would fail at the end.</summary>
    public ClusteringJob(ClusteringOptions<TResult> options, JobContext job)
    {
        (this.options, this.job) = (options, job);
        job.ProgressRange = (Opened, Fitted);
        SaveModelDriver.CheckName(job, options.Save, options.Replace);
        _ = job.ShapeOutput();
        job.Phase("checking the features", 0, Opened);
    }

    public void Note(string notice) => notices.Add(notice);

    public async Task<FeaturePlan> ReviewFeaturesAsync()
    {
        FeaturePlan plan = await FeaturePlan.OfAsync(job, options.Features);
        notices.AddRange(plan.Notices);
        return plan;
    }

    public async Task<PointTable> OpenAsync() => await (await ReviewFeaturesAsync()).OpenAsync(job);

    /// <summary>The starting points that the user gave, if any, prepared.</summary>
    public async Task<Matrix?> GivenAsync(PointTable table, IReadOnlyList<double[]>? points, Dataset? rows)
    {
        if (rows is null)
        {
            return points is null ? null : table.PrepareGiven(points);
        }

        if (rows.RowCount > table.Count)
        {
            throw MiningException.BadInput(
                $"The start has {rows.RowCount} centres, and the source only {table.Count} rows. Check `InitialTable`.");
        }

        bool hasNames = table.Space.Fields.All(field => rows.Table.Schema.IndexOf(field.Name) >= 0);
        var choice = new FeatureChoice { Columns = hasNames ? [.. table.Space.Fields.Select(field => field.Name)] : null };
        FeatureSpace space = hasNames && table.Space.Encoders is not null
            ? table.Space.BoundTo(rows.Table.Schema).Plain
            : new FeatureSpace(choice.ChooseNumbers(rows.Table.Schema));
        if (!hasNames)
        {
            Note($"The starting centres lack the features' names, so they are read from {TablePreview.List(space.Fields)}.");
        }

        PointSample given = await job.ComputeAsync(context =>
            PointSample.ReadAll(rows.Table.Shards.Select(context.Open), space, (int)rows.RowCount));
        return table.PrepareGiven(given.Points.ToRows());
    }

    /// <summary>Fits each k of a range, or the one that a start implies. Only the best fit is kept, and every k's scores.</summary>
    public async Task<KSearch<TFit, TScores>> ChooseKAsync<TFit, TScores>(
        int k, int? maxK, Matrix? start, Func<int, Task<(TFit Fit, TScores Scores)>> fit, Func<TScores, IComparable> loss)
    {
        if (start is not null && (start.Count == 0 || (k > 0 && start.Count != k)))
        {
            throw MiningException.BadInput($"The start gives {start.Count} centres, but `K` is {k}. Make them agree, or leave out `K`.");
        }

        int first = start?.Count ?? k, count = (maxK ?? first) - first + 1;
        List<TScores> all = [];
        TFit best = default!;
        for (int i = 0; i < count; i++)
        {
            job.ProgressRange = (double.Lerp(Opened, Fitted, (double)i / count), double.Lerp(Opened, Fitted, (i + 1.0) / count));
            (TFit fitted, TScores scores) = await fit(first + i);
            best = all.All(earlier => loss(scores).CompareTo(loss(earlier)) < 0) ? fitted : best;
            all.Add(scores);
        }

        return new KSearch<TFit, TScores>(best, maxK is null ? null : [.. all]);
    }

    public Task<ClusterReport> DescribeAsync(PointTable table, ClusterRule rule) => ClusterReport.MeasureAsync(table, rule, options.Label);

    public void WarnIfFewer(int found, int wanted)
    {
        if (found < wanted)
        {
            job.Warn($"The rows have only {found} distinct points, so there are {found} clusters and not {wanted}.");
        }
    }

    public void WarnIfNotConverged(bool converged, int iterations, double? tolerance)
    {
        if (!converged && tolerance != 0)
        {
            job.Warn($"The clusters were still changing after {iterations} iterations. Raise `MaxIterations`.");
        }
    }

    public ClusterModel ModelOf(PointTable table, ClusterRule rule) =>
        new(options.Kind, table.Space, options.Missing, table.Source.Means, rule);

    /// <summary>Writes the rows, saves the model, and fills in what every result has.</summary>
    public async Task<TResult> FinishAsync(
        TResult result, FeatureSpace space, ClusterRule rule, ClusterReport report, bool allProbabilities = false,
        IPredictor? writer = null)
    {
        Dataset? rows = null;
        if (options.Output is not null)
        {
            job.Phase("labelling the rows", Fitted, 1);
            writer ??= new ClusterLabeller(space, rule, allProbabilities, rule.OutputFields(allProbabilities));
            rows = await PredictDriver.WriteAsync(job, writer, job.ShapeOutput(writer.Added));
        }

        if (options.Save is not null)
        {
            await SaveModelDriver.SaveAsync(job, result.Learnt!, options.Save, options.Replace);
        }

        return (TResult)((ClusteringResult)result with
        {
            Output = rows,
            Notices = [.. notices],
            Features = [.. space.Fields.Select(field => field.Name)],
            RowCount = report.Rows,
            Sizes = report.Sizes,
            WeightedSizes = options.Weight is null ? null : report.Weights,
            Contrasts = report.Contrasts,
            Coordinates = space is { Encoders: not null, IsGeodesic: false } ? space.Names() : null,
            Profiles = report.Profiles,
            Words = space.Text is null ? null : await TellingWords.FindAsync(job, space, rule),
            Silhouette = report.Silhouette?.Value,
            SilhouetteStandardError = report.Silhouette?.StandardError,
            SilhouetteRows = report.Silhouette?.Rows ?? 0,
            Ari = report.Agreement?.Ari,
            Nmi = report.Agreement?.Nmi,
        });
    }
}

/// <summary>The fit of the best k, and every k's scores if a range was tried.</summary>
internal sealed record KSearch<TFit, TScores>(TFit Best, TScores[]? Candidates);
