using DistributedMining.Core.Models;
using DistributedMining.Formats;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining;

/// <summary>Keeps models of any kind in the store, and applies them.</summary>
public static class ModelExtensions
{
    /// <summary>The rows, with the model's columns added.</summary>
    public static Task<PredictResult> PredictAsync(
        this Dataset dataset, PredictOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Reads a saved model, or a stream's current one. It needs the client no longer.</summary>
    public static Task<Model> OpenModelAsync(this MiningClient client, string name, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        return Task.Run(
            () =>
            {
                if (client.Session.Catalog.Find(name) is { Kind: EntryKind.Stream } stream)
                {
                    return new StreamHandle(client, Jobs.Streams.StreamEntry.Of(stream)).CurrentModel(cancellationToken);
                }

                // A model that is replaced meanwhile may lose its file.
                for (string? missing = null; ;)
                {
                    Manifest manifest = client.Session.Catalog.Require(name, EntryKind.Model);
                    string key = manifest.File!;
                    if (client.Session.Store.Read(key, 0, int.MaxValue) is { } file)
                    {
                        return ModelJson.Read(Checksummed.Content(file, key, manifest.FileFingerprint), $"'{name}'");
                    }

                    missing = key != missing ? key : throw Checksummed.Missing(key);
                }
            },
            cancellationToken);
    }

    /// <summary>Keeps a model in the store.</summary>
    /// <param name="client">The store's client.</param>
    /// <param name="model">The model.</param>
    /// <param name="name">Its name, among those of datasets and streams.</param>
    /// <param name="replace">Whether it may replace a model of that name.</param>
    /// <param name="cancellationToken">Cancels the saving.</param>
    public static Task SaveModelAsync(
        this MiningClient client, Model model, string name, bool replace = false, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(model);
        return client.Jobs.RunAsync(null, new SaveModelOptions(model, name, replace), null, cancellationToken);
    }

    /// <summary>Writes <see cref="Model.ToJson"/> to a local file, whole or not at all.</summary>
    public static Task WriteAsync(this Model model, string path, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        return Task.Run(() => TableFile.WriteWhole(path, file => file.Write([.. ModelJson.Write(model), (byte)'\n'])), cancellationToken);
    }
}
