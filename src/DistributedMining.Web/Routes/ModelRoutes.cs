using System.ComponentModel;
using System.Text.Json;
using DistributedMining.Web.Hosting;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

internal sealed record ModelEntry(
    string Name,
    [property: Description("With `details`: such as `kmeans`.")] string? Kind = null,
    [property: Description("With `details`: its clusters or topics.")] int? K = null,
    [property: Description("With `details`: the features that a model of clusters reads.")] IReadOnlyList<string>? Features = null);

internal sealed record ModelList(IReadOnlyList<ModelEntry> Models);

internal sealed record ModelListParameters
{
    [Description("Whether each model is opened, to say what it is.")]
    public bool Details { get; init; }
}

internal sealed record PredictParameters
{
    [Description("Whether a soft model adds the probability of every cluster, as `_p0`, `_p1` and so on.")]
    public bool Probabilities { get; init; }

    [Description("What becomes of a row with a gap. The default is what the model was fitted with.")]
    public MissingValues? Missing { get; init; }

    [Description("For a topic model, the column of texts.")]
    public string? Text { get; init; }
}

[Description("The rows, with the model's columns added.")]
internal sealed record Prediction(string Kind, long RowCount, IReadOnlyList<Field> Columns, IReadOnlyList<IReadOnlyList<object?>> Rows);

internal static class ModelRoutes
{
    public static IEnumerable<Route> All =>
    [
        new("GET", "/models", "listModels", "The models, in order of name.", ListAsync)
        {
            Query = [typeof(ModelListParameters)],
            Result = [typeof(ModelList)],
        },
        new("GET", "/models/{name}", "exportModel", "A model, or a stream's current one, as `dmine model export` writes it.", ExportAsync)
        {
            Files = [Reply.Json],
        },
        new("POST", "/models/{name}", "importModel", "Keep an exported model.", ImportAsync)
        {
            Query = [typeof(ReplaceParameters)],
            Body = typeof(JsonElement),
            Result = [typeof(SaveModelResult)],
        },
        NameRoutes.Drop(StoreEntryKind.Model),
        NameRoutes.Rename(StoreEntryKind.Model),
        new("POST", "/models/{name}/predict", "predict", "Apply a model, or a stream's, to the rows in the body.", PredictAsync)
        {
            Query = [typeof(PredictParameters), typeof(RowParameters), .. Upload.Parameters],
            Body = typeof(Stream),
            Result = [typeof(Prediction)],
            Runs = true,
            Files = RowSet.FileTypes.Values,
        },
    ];

    private static async Task ListAsync(ApiCall call)
    {
        StoreListing listing = await call.Client.ListAsync(call.Cancellation);
        bool hasDetails = call.Query<ModelListParameters>().Details;
        (List<ModelEntry> models, List<string> warnings) = ([], [.. listing.Warnings]);
        foreach (string name in listing.Models.Select(entry => entry.Name))
        {
            Model? model = null;
            try
            {
                model = hasDetails ? await call.Client.OpenModelAsync(name, call.Cancellation) : null;
            }
            catch (MiningException error) when (error.Code is ErrorCodes.Corrupt or ErrorCodes.Incompatible or ErrorCodes.NotFound)
            {
                warnings.Add(error.Message);
            }

            var clusters = model as ClusterModel;
            string[]? features = clusters?.Features.Select(field => field.Name).ToArray();
            models.Add(new ModelEntry(name, model?.Kind, clusters?.ClusterCount ?? (model as TopicModel)?.K, features));
        }

        await new Reply(new ModelList(models)) { Warnings = warnings }.SendAsync(call);
    }

    private static async Task ExportAsync(ApiCall call)
    {
        Model model = await call.Client.OpenModelAsync(call.Name, call.Cancellation);
        await Reply.SendAsync(call, Reply.Json, System.Text.Encoding.UTF8.GetBytes(model.ToJson()));
    }

    private static async Task ImportAsync(ApiCall call)
    {
        bool replace = call.Query<ReplaceParameters>().Replace;
        Model model = Model.FromJson(await call.ReadBytesAsync(WebSettings.MaxModelBytes, "Use `dmine model import`."), "The body");
        await call.Client.SaveModelAsync(model, call.Name, replace, call.Cancellation);
        await new Reply(new SaveModelResult(call.Name, model.Kind)).SendAsync(call);
    }

    private static async Task PredictAsync(ApiCall call)
    {
        (PredictParameters asked, RowParameters form) = (call.Query<PredictParameters>(), RowParameters.Of(call));
        var options = new PredictOptions
        {
            Model = await call.Client.OpenModelAsync(call.Name, call.Cancellation),
            Probabilities = asked.Probabilities,
            Missing = asked.Missing,
            Text = asked.Text,
        };
        using RejectedRows rejects = await RejectedRows.OpenAsync(call);
        Dataset rows = await Upload.ReadAsync(
            call, file => call.Client.LoadAsync(file, new LoadOptions { Read = rejects.ReadOptions }, call.Cancellation));
        string[] warnings = await rejects.KeepAsync(rows.Warnings);
        PredictResult result = await rows.PredictAsync(options, null, call.Cancellation);
        await RowSet.Of(result.Output!)
            .SendAsync(call, form, "predictions", Reply.Of(result) with { Warnings = [.. warnings, .. result.Warnings] });
    }
}
