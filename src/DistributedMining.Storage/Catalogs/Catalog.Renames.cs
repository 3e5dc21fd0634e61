using DistributedMining.Core;

namespace DistributedMining.Storage.Catalogs;

// A store swaps one document at a time, so a rename takes three swaps: it marks the old manifest, writes the new one, and frees the old
// name. The second decides. Whoever meets a mark in order to commit settles it first: by freeing the old name if the new manifest is
// there, and otherwise by listing the rename as abandoned in the new name's manifest, so that a slow renamer can't go on.
internal sealed partial class Catalog
{
    /// <summary>Gives a dataset, model or stream a name that is free. After a kill it has either the old name or the new one.</summary>
    public async Task RenameAsync(string name, string newName)
    {
        CheckName(newName);
        if (KeyOf(name) == KeyOf(newName))
        {
            await CommitAsync(name, Ids.New(), current => Task.FromResult((current ?? throw Unknown(name)) with { Name = newName }));
            return;
        }

        for (bool hasMoved = false; !hasMoved;)
        {
            string operation = Ids.New();
            Manifest marked = await CommitAsync(name, operation, current =>
            {
                RequireFree(current is null ? throw Unknown(name) : Find(newName));
                return Task.FromResult(current with { RenamingTo = new RenameMark(newName, operation) });
            });
            try
            {
                hasMoved = marked.RenamingTo?.Operation == operation && (await CommitAsync(newName, operation, holder =>
                {
                    RequireFree(holder);
                    return Task.FromResult(
                        marked with { Name = newName, RenamingTo = null, RenamedFrom = new RenameMark(name, operation) });
                })).Operations.Contains(operation);
            }
            finally
            {
                SettleRename(name, operation);
            }
        }
    }

    private static string Abandoned(string operation) => $"abandoned {operation}";

    private static void RequireFree(Manifest? holder)
    {
        if (holder is not null)
        {
            throw new MiningException(
                ErrorCodes.AlreadyExists, $"There is already a {holder.KindName} named '{holder.Name}'. Drop it, or choose another name.");
        }
    }

    private bool IsLive(Manifest manifest) => manifest.Kind != EntryKind.Dropped
        && !(manifest.RenamingTo is { } mark && ReadUndamaged(mark.Name)?.Manifest.Operations.Contains(mark.Operation) == true);

    /// <summary>Returns once the name's manifest no longer has the mark of this rename.</summary>
    private void SettleRename(string name, string operation)
    {
        while (ReadUndamaged(name) is (string tag, { RenamingTo: { } mark } old) && mark.Operation == operation)
        {
            (string Tag, Manifest Manifest)? target = ReadUndamaged(mark.Name);
            string[] operations = target?.Manifest.Operations ?? [];
            if (operations.Contains(operation))
            {
                Write(
                    tag, Succeed(old, new Manifest(old.Name, EntryKind.Dropped), $"moved {operation}") with { Renames = old.Renames + 1 });
            }
            else if (operations.Contains(Abandoned(operation)) || IsDamaged(mark.Name))
            {
                Write(tag, Succeed(old, old with { RenamingTo = null }, $"stayed {operation}"));
            }
            else
            {
                Manifest holder = target?.Manifest ?? new Manifest(mark.Name, EntryKind.Dropped);
                Write(target?.Tag, holder with { Version = holder.Version + 1, Operations = [.. operations, Abandoned(operation)] });
            }
        }

        void Write(string? tag, Manifest next) =>
            store.Swap(KeyOf(next.Name), tag, Checksummed.Encode(next, KeyOf(next.Name), Pieces.Read), durable: true);
    }

    private (string Tag, Manifest Manifest)? ReadUndamaged(string name)
    {
        try
        {
            return Read(KeyOf(name));
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            return null;
        }
    }
}
