using DistributedMining.Core.Features;

namespace DistributedMining;

/// <summary>Applies a model to rows.</summary>
public sealed record PredictOptions : JobOptions<PredictResult>
{
    /// <summary>The model. It finds its features among the columns by name.</summary>
    public required Model Model { get; init; }

    /// <summary>Whether a soft model adds the probability of every cluster, as <c>_p0</c>, <c>_p1</c> and so on.</summary>
    public bool Probabilities { get; init; }

    /// <summary>What becomes of a row with a gap. The default is what the model was fitted with.</summary>
    public MissingValues? Missing { get; init; }

    /// <summary>
    /// For a topic model, the column of texts. The default is the one that it was fitted on, <c>text</c>, or the only one.
    /// </summary>
    [NamesColumns]
    public string? Text { get; init; }

    internal override void Validate() => UsageRules.Check((Model is null, "Give a model to predict with."));
}

/// <summary>The rows are in <see cref="JobResult.Output"/>, with the model's columns added.</summary>
public sealed record PredictResult : JobResult
{
    internal PredictResult()
    {
    }

    /// <summary>The model's <see cref="Model.Kind"/>.</summary>
    public string Kind { get; internal init; } = "";

    /// <summary>The number of rows.</summary>
    public long RowCount { get; internal init; }
}

internal sealed record SaveModelOptions(Model Model, string Name, bool Replace) : JobOptions<SaveModelResult>
{
    internal override string Kind => "model import";

    internal override bool Publishes => true;
}

internal sealed record SaveModelResult(string Model, string Kind) : JobResult;
