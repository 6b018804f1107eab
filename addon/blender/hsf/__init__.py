"""HSF in the File menus, by drag and drop, and as a collection exporter."""
