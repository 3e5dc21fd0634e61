using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Models;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Topics;

internal sealed class NameTopicsCommand() : DmineCommand(
    HelpSection.Clusters, "name", "Name a saved model's topics, or list them.",
    "dmine model name films 0=war 3=romance \"4=science fiction\"")
{
    private const int WordsShown = 7;

    private readonly Argument<string> model = new("MODEL") { Description = "A model that `topics --save` made." };
    private readonly Argument<string[]> pairs =
        new("TOPIC=NAME") { Description = "A topic's number and its name.", DefaultValueFactory = _ => [] };

    public override (string Name, string Description)? Parent => ModelSource.Group;

    protected override IEnumerable<Symbol> Symbols => [model, pairs];

    public override async Task RunAsync(Invocation run)
    {
        Dictionary<int, string> names = [];
        foreach (string pair in run.Get(pairs))
        {
            if (pair.Split('=', 2) is not [string number, string name]
                || !int.TryParse(number, CultureInfo.InvariantCulture, out int topic))
            {
                throw MiningException.Usage($"'{pair}' is not a topic's number and a name. Write them as in 0=war.");
            }

            names[topic] = name.Trim();
        }

        MiningClient mining = await run.ClientAsync();
        Model saved = await mining.OpenModelAsync(run.Get(model), run.Cancellation);
        TopicModel topics = saved as TopicModel ?? throw MiningException.BadInput(
            $"'{run.Get(model)}' is a {saved.Kind} model, which has no topics. Name one that `topics --save` made.");
        if (names.Count > 0)
        {
            topics = topics.WithNames(names);
            await mining.SaveModelAsync(topics, run.Get(model), replace: true, run.Cancellation);
        }

        NamedTopic[] listed = [.. topics.TopWords(WordsShown).Select((words, topic) => new NamedTopic(topics.Names?[topic], words))];
        IEnumerable<object?[]> rows =
            listed.Select((topic, number) => new object?[] { number, topic.Name ?? "", string.Join(' ', topic.Words) });
        run.Print(new Answer(new Listing(run.Get(model), listed), new Summary().Table(["topic", "name", "words"], rows)));
    }

    private sealed record Listing(string Model, NamedTopic[] Topics);

    private sealed record NamedTopic(string? Name, string[] Words);
}
