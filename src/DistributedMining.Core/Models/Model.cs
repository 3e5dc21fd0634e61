using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>What a job has learnt, ready for new rows. It is immutable, safe to share between threads, and needs no silo.</summary>
public abstract class Model
{
    private protected Model()
    {
    }

    /// <summary>The command that made it, such as <c>kmeans</c>.</summary>
    public abstract string Kind { get; }

    /// <summary>The oldest format that holds all of it. An older reader would skip the fields that it doesn't know.</summary>
    internal virtual int FormatVersion => 1;

    /// <summary>Reads what <see cref="ToJson"/> wrote, in this version or an earlier one.</summary>
    /// <exception cref="MiningException">The text is no valid model, or is of a newer format.</exception>
    public static Model FromJson(string json) => ModelJson.Read(System.Text.Encoding.UTF8.GetBytes(json), "The text");

    /// <summary>Reads an exported model's bytes. Errors call them <paramref name="source"/>.</summary>
    public static Model FromJson(ReadOnlyMemory<byte> utf8, string source) => ModelJson.Read(utf8, source);

    /// <summary>The whole model, with every number exact.</summary>
    public string ToJson() => System.Text.Encoding.UTF8.GetString(ModelJson.Write(this));

    /// <summary>What its reader needs, as an object whose properties become the JSON's.</summary>
    internal abstract object ToDocument();

    /// <summary>Checks that it can be applied to rows of this schema, and says how.</summary>
    internal abstract IPredictor Bind(Schema schema, PredictionChoice choice);

    /// <summary>Checks any columns that <see cref="Bind"/> guesses, and gives the notices that name them.</summary>
    internal abstract string[] Review(TablePreview table, PredictionChoice choice);
}

/// <summary>What the user may choose when applying a model.</summary>
internal sealed record PredictionChoice(bool AllProbabilities = false, MissingValues? Missing = null, string? Text = null);

/// <summary>A model on its way to the shards.</summary>
internal interface IPredictor
{
    Field[] Added { get; }

    Column[] Predict(IRowSource rows);
}

/// <summary>Reads some kinds of model. Every implementation in this assembly is found, so a new kind registers nowhere.</summary>
internal interface IModelReader
{
    IReadOnlyList<string> Kinds { get; }

    /// <summary>Throws <see cref="JsonException"/> for a document that is not valid.</summary>
    Model Read(string kind, JsonElement document);
}
