using System.ComponentModel;
using System.Text.Json;
using DistributedMining.Web.Hosting;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

internal sealed record ModelList(IReadOnlyList<NamedEntry> Models);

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
        NameRoutes.List(StoreEntryKind.Model, listing => new ModelList(listing.Models)),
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
        Dataset rows = await Upload.LoadAsync(call);
        PredictResult result = await rows.PredictAsync(options, null, call.Cancellation);
        await RowSet.Of(result.Output!)
            .SendAsync(call, form, "predictions", Reply.Of(result) with { Warnings = [.. rows.Warnings, .. result.Warnings] });
    }
}
