using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Applies a model to rows.</summary>
[Stored("DistributedMining.PredictOptions,DistributedMining.Contracts")]
public sealed record PredictOptions : JobOptions<PredictResult>
{
    /// <summary>The model. It finds its features among the columns by name.</summary>
    [Stored("Model")]
    public required Model Model { get; init; }

    /// <summary>Whether a soft model adds the probability of every cluster, as <c>_p0</c>, <c>_p1</c> and so on.</summary>
    [Stored("Probabilities")]
    public bool Probabilities { get; init; }

    /// <summary>What becomes of a row with a gap. The default is what the model was fitted with.</summary>
    [Stored("Missing")]
    public MissingValues? Missing { get; init; }

    /// <summary>
    /// For a topic model, the column of texts. The default is the one that it was fitted on, <c>text</c>, or the only one.
    /// </summary>
    [Stored("Text")]
    [NamesColumns]
    public string? Text { get; init; }

    internal override void Validate() => UsageRules.Check((Model is null, "Give a model to predict with."));
}

/// <summary>The rows are in <see cref="JobResult.Output"/>, with the model's columns added.</summary>
[Stored("DistributedMining.PredictResult,DistributedMining.Contracts")]
public sealed record PredictResult : JobResult
{
    internal PredictResult()
    {
    }

    /// <summary>The model's <see cref="Model.Kind"/>.</summary>
    [Stored("Kind")]
    public string Kind { get; internal init; } = "";

    /// <summary>The number of rows.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }
}

[Stored("DistributedMining.SaveModelOptions,DistributedMining.Contracts")]
internal sealed record SaveModelOptions(
    [Stored("Model")] Model Model,
    [Stored("Name")] string Name,
    [Stored("Replace")] bool Replace) : JobOptions<SaveModelResult>
{
    internal override string Kind => "model import";

    internal override bool Publishes => true;
}

/// <summary>A model that has been kept or written.</summary>
/// <param name="Model">Its name.</param>
/// <param name="Kind">The command that made it, such as <c>kmeans</c>.</param>
[Stored("DistributedMining.SaveModelResult,DistributedMining.Contracts")]
public sealed record SaveModelResult([Stored("Model")] string Model, [Stored("Kind")] string Kind) : JobResult;
