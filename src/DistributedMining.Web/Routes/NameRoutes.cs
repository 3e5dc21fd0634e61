using System.ComponentModel;
using DistributedMining.Web.Replies;

namespace DistributedMining.Web.Routes;

internal sealed record ReplaceParameters
{
    [Description("Whether it may take the place of another of its kind that has that name.")]
    public bool Replace { get; init; }
}

internal sealed record DropResult([property: Description("The name that is free again.")] string Dropped);

internal sealed record RenameParameters
{
    [Description("The new name, which must be free.")]
    public string? To { get; init; }
}

internal sealed record RenameResult(
    [property: Description("The name that is free again.")] string Renamed, [property: Description("The new name.")] string To);

/// <summary>What datasets, models and streams have in common: they are listed, renamed and dropped.</summary>
internal static class NameRoutes
{
    public static Route List<T>(StoreEntryKind kind, Func<StoreListing, T> pick) => new(
        "GET", $"/{Plural(kind)}", $"list{kind}s", $"The {Plural(kind)}, in order of name.", async call =>
        {
            StoreListing listing = await call.Client.ListAsync(call.Cancellation);
            await new Reply(pick(listing)) { Warnings = listing.Warnings }.SendAsync(call);
        })
    {
        Result = [typeof(T)],
    };

    public static Route Drop(StoreEntryKind kind) => new(
        "DELETE", $"/{Plural(kind)}/{{name}}", $"drop{kind}", $"Remove one of the {Plural(kind)}.", async call =>
        {
            await call.Client.DropAsync(kind, call.Name, call.Cancellation);
            await new Reply(new DropResult(call.Name)).SendAsync(call);
        })
    {
        Result = [typeof(DropResult)],
    };

    public static Route Rename(StoreEntryKind kind) => new(
        "POST", $"/{Plural(kind)}/{{name}}/rename", $"rename{kind}", $"Give one of the {Plural(kind)} another name.", async call =>
        {
            string newName = call.Query<RenameParameters>().To ?? throw MiningException.Usage("Give the new name as ?to=NAME.");
            await call.Client.RenameAsync(kind, call.Name, newName, call.Cancellation);
            await new Reply(new RenameResult(call.Name, newName)).SendAsync(call);
        })
    {
        Query = [typeof(RenameParameters)],
        Result = [typeof(RenameResult)],
    };

    private static string Plural(StoreEntryKind kind) => $"{kind.ToString().ToLowerInvariant()}s";
}
