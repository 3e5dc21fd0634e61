using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

/// <summary>A way of clustering: a summary with a line for each cluster.</summary>
internal abstract class ClusterCommand<TOptions, TResult>(string name, string description, string example)
    : JobCommand<TOptions, TResult>(HelpSection.Clusters, name, description, example)
    where TOptions : ClusteringOptions<TResult>
    where TResult : ClusteringResult
{
    private const int MaxClustersShown = 40, MaxFeatureListLength = 100;

    protected sealed override RowsAre Rows => RowsAre.OnRequest;

    protected static string Rounds(int iterations, bool converged) =>
        $"{(converged ? "converged" : "stopped")} after {Display.Count(iterations, "iteration")}";

    protected static void AddRestarts(Summary summary, int restarts, int found)
    {
        if (restarts > 1)
        {
            summary.Line($"The best solution came up in {found} of {restarts} runs.");
        }
    }

    /// <summary>Adds the method's own figures.</summary>
    protected abstract void Describe(Invocation run, TResult result, Summary summary);

    /// <summary>The method's own columns in the table of clusters.</summary>
    protected virtual (string Heading, Func<int, object?> Value)[] Columns(TResult result) => [];

    protected sealed override void Summarize(Invocation run, TResult result, Summary summary)
    {
        string features = string.Join(", ", result.Features);
        features = features.Length <= MaxFeatureListLength ? features : Display.Count(result.Features.Count, "feature");
        summary.Line($"{Display.Count(result.K, "cluster")} of {Display.Count(result.RowCount, "row")}, by {features}.");
        Describe(run, result, summary);
        if (result.Silhouette is { } silhouette)
        {
            summary.Line(result.SilhouetteStandardError > 0
                ? $"Silhouette {silhouette:0.000}, "
                    + $"with a standard error of {result.SilhouetteStandardError:0.000} on {result.SilhouetteRows:N0} rows."
                : $"Silhouette {silhouette:0.000}.");
        }

        if (result.Ari is { } ari)
        {
            summary.Line($"Against the labels: ARI {ari:0.000}, NMI {result.Nmi:0.000}.");
        }

        (string Heading, Func<int, object?> Value)[] columns =
        [
            ("cluster", cluster => cluster),
            ("rows", cluster => result.Sizes[cluster]),
            .. Optional(result.WeightedSizes, "weighted", weight => weight),
            .. result.Coordinates is null || result.K == 0
                ? Columns(result)
                : Columns(result).Where(column => column.Value(0) is not double[]),
            .. Optional(
                result.Contrasts?.Any(own => own.Count > 0) == false && (result.Profiles is not null || result.Words is not null)
                    ? null
                    : result.Contrasts,
                "set apart by (deviations from the mean)", Contrasts),
        ];
        IEnumerable<object?[]> rows = Enumerable.Range(0, result.K)
            .Select(cluster => Array.ConvertAll(columns, column => column.Value(cluster)));
        (string Heading, Func<int, object?> Value)[] told =
        [
            .. Optional(result.Profiles, "usual", values => string.Join("; ", values.Select(each => $"{each.Column}: {each.Value}"))),
            .. Optional(result.Words, "words", words => string.Join(' ', words)),
        ];
        summary.Csv = new SummaryTable(
            [.. columns.Concat(told).Select(column => column.Heading.Split(" (")[0].Replace(' ', '_'))],
            rows.Select((row, cluster) => (object?[])[.. row, .. told.Select(column => column.Value(cluster))]));
        summary.Table([.. columns.Select(column => column.Heading)], rows.Take(MaxClustersShown));

        // Lines, as a table would cut them short.
        for (int cluster = 0; told.Length > 0 && cluster < Math.Min(result.K, MaxClustersShown); cluster++)
        {
            summary.Line(
                $"Cluster {cluster}: {string.Join("; ", told.Select(column => column.Value(cluster)).Where(text => text is not ""))}");
        }
        if (result.K > MaxClustersShown)
        {
            summary.Line($"And {result.K - MaxClustersShown:N0} more: --format csv or json has them all.");
        }

        if (Given(run).Save is { } model)
        {
            summary.Line($"Saved the model as '{model}'.");
        }
    }

    private static (string, Func<int, object?>)[] Optional<T>(IReadOnlyList<T>? values, string heading, Func<T, object?> show) =>
        values is null ? [] : [(heading, cluster => show(values[cluster]))];

    private static string Contrasts(IReadOnlyList<FeatureContrast> contrasts) => string.Join(", ", contrasts
        .Where((contrast, place) => place == 0 || Math.Abs(contrast.Deviations) >= 0.25)
        .Select(contrast => $"{contrast.Feature} {contrast.Deviations:+0.0;-0.0;0}"));
}
