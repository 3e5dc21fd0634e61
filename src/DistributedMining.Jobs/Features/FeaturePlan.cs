using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Features;

/// <summary>The features of a job's source, as far as its first rows tell.</summary>
/// <param name="Choice">What the user said.</param>
/// <param name="Columns">The features, with their kinds.</param>
/// <param name="Notices">What the user is told of them.</param>
internal sealed record FeaturePlan(FeatureChoice Choice, FeatureColumns[] Columns, string[] Notices)
{
    public bool IsPlain => Array.TrueForAll(Columns, columns => columns.IsPlain);

    public bool IsSparse => Choice is { AllowsSparse: true, Metric: not Metric.Manhattan } && Columns is [{ IsText: true }];

    public static async Task<FeaturePlan> OfAsync(JobContext job, FeatureChoice choice)
    {
        // Without rows, the types mean nothing, and opening the points has a better error.
        (FeatureColumns[] columns, string[] notices) =
            job.Source.RowCount == 0 ? ([], []) : await job.PreviewAsync(job.Source, table => FeatureReview.Plan(choice, table));
        return new FeaturePlan(choice, columns, notices);
    }

    /// <summary>Fits the encoders, checks every value and measures the points.</summary>
    public async Task<PointTable> OpenAsync(JobContext job) => await PointTable.OpenAsync(
        job, Choice, IsPlain ? null : await job.StepAsync("encoders", new EncoderFitter(job, this).FitAsync));
}
