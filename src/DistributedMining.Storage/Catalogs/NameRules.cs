namespace DistributedMining.Storage.Catalogs;

/// <summary>When something new may have a name that is in use.</summary>
internal static class NameRules
{
    /// <summary>Throws unless the name is free, or its holder is of the same kind and may be changed.</summary>
    /// <param name="current">What has the name, if anything.</param>
    /// <param name="kind">The kind of what wants it.</param>
    /// <param name="mayChange">Whether the user asked to replace it, or to append to it.</param>
    public static void Require(Manifest? current, EntryKind kind, bool mayChange)
    {
        if (current is null || (mayChange && current.Kind == kind))
        {
            return;
        }

        string remedy = kind switch
        {
            _ when current.Kind != kind => $"A {Manifest.NameOf(kind)} can't take its place. Choose another name.",
            EntryKind.Dataset => "Use `Mode = replace`, `Mode = append` or another name.",
            EntryKind.View => "Use CREATE OR REPLACE VIEW, or another name.",
            EntryKind.Stream => "Choose another name, or start it anew with `Replace`.",
            _ => "Use `Replace` or another name.",
        };
        throw new MiningException(ErrorCodes.AlreadyExists, $"There is already a {current.KindName} named '{current.Name}'. {remedy}");
    }
}
