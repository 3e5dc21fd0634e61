using System.Text.Json;
using System.Text.RegularExpressions;

namespace DistributedMining.Tests.Web;

/// <summary>That answers fit the document is checked for every request of every test; see <see cref="ApiContract"/>.</summary>
public class OpenApiTests
{
    [Fact]
    public async Task Every_operation_is_served_and_every_option_is_explained()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        Response served = await api.GetAsync("openapi.json");
        JsonElement schemas = served.Json.GetProperty("components").GetProperty("schemas");
        List<string> ids = [];

        foreach (JsonProperty path in served.Json.GetProperty("paths").EnumerateObject())
        {
            foreach (JsonProperty operation in path.Value.EnumerateObject())
            {
                Response response =
                    await api.SendAsync(new HttpMethod(operation.Name), Regex.Replace(path.Name, @"\{\w+\}", "0") + "?zzz=1");
                Assert.Contains("no parameter 'zzz'", response.Detail);
                ids.Add(operation.Value.GetProperty("operationId").GetString());
            }
        }

        Assert.Distinct(ids);
        Assert.All(Regex.Matches(served.Text, "#/components/schemas/(\\w+)"),
            name => Assert.True(schemas.TryGetProperty(name.Groups[1].Value, out _)));
        Assert.All(
            schemas.EnumerateObject().Where(schema => schema.Value.TryGetProperty("additionalProperties", out _))
                .SelectMany(schema => schema.Value.GetProperty("properties").EnumerateObject()),
            option => Assert.EndsWith(".", option.Value.GetProperty("description").GetString()));
        JsonElement ridge = schemas.GetProperty("MixtureOptions").GetProperty("properties").GetProperty("ridge");
        Assert.Equal(("number", 1e-6), (ridge.GetProperty("type").GetString(), ridge.GetProperty("default").GetDouble()));
    }

    [Theory, InlineData("""{"row_count": "3"}"""), InlineData("{}"), InlineData("""{"row_count": 3, "more": 1}""")]
    public void The_validator_refuses_a_wrong_result(string result)
    {
        ApiContract.CheckJob("export", """{"source": "a"}""", """{"row_count": 3}""");

        Assert.ThrowsAny<Xunit.Sdk.XunitException>(() => ApiContract.CheckJob("export", """{"source": "a"}""", result));
    }
}
