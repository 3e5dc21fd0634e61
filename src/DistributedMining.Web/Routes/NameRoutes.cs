using System.ComponentModel;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Web.Replies;

namespace DistributedMining.Web.Routes;

internal sealed record ReplaceParameters
{
    [Description("Whether it may take the place of another of its kind that has that name.")]
    public bool Replace { get; init; }
}

internal sealed record DropResult([property: Description("The name that is free again.")] string Dropped);

/// <summary>What datasets, models and streams have in common: they are listed and dropped.</summary>
internal static class NameRoutes
{
    public static Route List<T>(EntryKind kind, Func<StoreListing, T> pick) => new(
        "GET", $"/{Plural(kind)}", $"list{kind}s", $"The {Plural(kind)}, in order of name.", async call =>
        {
            StoreListing listing = await call.Client.ListAsync(call.Cancellation);
            await new Reply(pick(listing)) { Warnings = listing.Warnings }.SendAsync(call);
        })
    {
        Result = [typeof(T)],
    };

    public static Route Drop(EntryKind kind) => new(
        "DELETE", $"/{Plural(kind)}/{{name}}", $"drop{kind}", $"Remove one of the {Plural(kind)}.", async call =>
        {
            await Task.Run(() => RequireKind(call.Client.Session.Catalog, call.Name, kind), call.Cancellation);
            await call.Client.DropAsync(call.Name, call.Cancellation);
            await new Reply(new DropResult(call.Name)).SendAsync(call);
        })
    {
        Result = [typeof(DropResult)],
    };

    private static string Plural(EntryKind kind) => $"{kind.ToString().ToLowerInvariant()}s";

    private static void RequireKind(Catalog catalog, string name, EntryKind kind)
    {
        try
        {
            catalog.Require(name, kind);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // A damaged entry has no kind, and dropping it is the remedy.
        }
    }
}
