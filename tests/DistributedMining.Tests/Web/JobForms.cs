using System.Text.Json.Nodes;
using DistributedMining.Tests.Support;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

internal static class JobForms
{
    /// <summary>Starts each kind from its form, on a dataset of <see cref="Samples.Table"/>, and checks what was sent and shown.</summary>
    public static async Task RunEveryKindAsync(Tab tab, MiningClient client, string name)
    {
        await Dmine.RunOnAsync(client, "kmeans", name, "-k", 3, "--save", name + "m");
        await Dmine.RunOnAsync(client, "sample", name, "-n", 5, "--as", name + "t");
        foreach ((string kind, string options) in JobApiTests.Cases.Select(row => ((string)row[0], (string)row[1])))
        {
            JsonObject body = JsonNode.Parse(options.Replace("@", name)).AsObject();
            body["source"] = name;
            body.Remove(kind == "query" ? "source" : "");
            await tab.GoAsync($"new/{kind}");
            await tab.SeesAsync(kind, "h1");
            await tab.Field("for_report").UncheckAsync();
            await tab.Page.GetByText("More options").ClickAsync();
            await FillAsync(tab, body);
            await tab.Button($"Start {kind}").ClickAsync();

            await tab.SeesAsync("Computed in");
            string sent = (await client.Jobs.GetAsync(tab.Page.Url.Split('/')[^1])).Note[^1];
            Assert.True(JsonNode.DeepEquals(body, JsonNode.Parse(sent)), $"{kind}: {sent}");
            await Expect(tab.Page.GetByText("Loading…")).ToHaveCountAsync(0);
            await Expect(tab.Page.GetByRole(AriaRole.Alert)).ToHaveCountAsync(0);
        }
    }

    private static async Task FillAsync(Tab tab, JsonObject values)
    {
        foreach ((string name, JsonNode value) in values)
        {
            ILocator field = tab.Field(name);
            await (await field.EvaluateAsync<string>("field => field.type") switch
            {
                "checkbox" => field.CheckAsync(),
                "select-one" => field.SelectOptionAsync(value.ToString()),
                _ => field.FillAsync(value is JsonArray items
                    ? string.Join(", ", items.Select(item => item is JsonObject pair ? $"{pair["name"]}={pair["share"]}" : $"{item}"))
                    : value.ToString()),
            });
            await (value is JsonObject inner ? FillAsync(tab, inner) : Task.CompletedTask);
        }
    }
}
